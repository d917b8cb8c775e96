"""From points to edges: searches for neighbours, spanning trees and triangulations."""
