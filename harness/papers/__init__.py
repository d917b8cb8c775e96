"""The two papers' figures, drawn anew, and their claims, checked against computed numbers.

ATS is Anandkumar, Tong and Swami (2009); SPY is Sung, Poor and Yu (2008).
"""
