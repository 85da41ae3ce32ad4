"""How a figure's light goes with its star's magnitude: the logarithm of the light falls along a line.

The numbers are chosen by judgement. The slope is less than the 0.92 of a linear detector, since emulsion saturates.
"""

PIVOT_MAG = 8.5  # the line's level is taken here, at about the middle of a programme's stars
FALL_PER_MAG = 0.6
FALL_ERROR = 0.2  # how far one plate's slope may differ from that
LIGHT_SCATTER = 0.28  # of one star about the line
