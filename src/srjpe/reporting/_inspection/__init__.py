"""The page of `srjpe inspect`: a season's raw records against past years, with no fit."""
