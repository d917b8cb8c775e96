"""The one fitter behind `fit`, `predict` and `detect`, and the kriging that follows from it."""
