"""Numbers as printed by Aqua, Banerjee and Fisher (arXiv cond-mat/0410692), for comparison only."""

#: I_{3,3} at R = 0.196/T: the series through T^7, then i_8 to i_18 of Table I.
I33_COEFFICIENTS = (
    *(1, 4.26324, 157.697, 353.407, 29636.117, -58642.1, 8.5259e6, -7.07815e7),
    *(-0.419627e11, 2.17887e12, 2.6276e13, -28.3178e14, 55.247e15, -44.2769e16),
    *(12.4183e17, 0.558599e18, 13.8829e16, 2.58295e16, 0.40201e16),
)
#: Above this temperature the rounding of those coefficients ruins their sum.
I33_USABLE_UP_TO = 0.08
