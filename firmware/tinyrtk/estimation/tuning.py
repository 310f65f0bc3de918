"""Every tuning value of the `rtk` method, with its unit and its reason.

Deviations are of a difference between two receivers, for a strong signal at the zenith. A
"score" is minus twice the natural logarithm of a probability, so 4.6 is a factor of ten.
"Recordings" are the public ones that the manual's figures list.
"""

from tinyrtk.compat import const

# Noise. These are starting values: each is learnt from the residuals, within a factor of a few.
CODE_MM = const(400)  # between a geodetic receiver's 0.2 m and a patch antenna's 1 m
CODE_RANGE_MM = (100, 30_000)  # from smoothed code to a street of tall buildings
PHASE_UM = const(2_000)  # a hundredth of a cycle
PHASE_RANGE_UM = (1_000, 15_000)  # beyond the upper end, half a cycle is only a few deviations
NOISE_MEMORY_MS = const(20_000)  # a walker's surroundings change this fast
REFERENCE_DBHZ = const(42)  # here, weakness adds as much variance as a high satellite has anyway
PHASE_DOUBLING_DB = const(3)  # thermal noise: the variance doubles when the power halves
CODE_DOUBLING_DB = const(2)  # faster, because a weak signal is often only a reflection
STALE_UM_S = const(1_000)  # satellite clocks wander this fast after the base's epoch

# Errors that last. Each has a level, and a time over which it is renewed.
CODE_MEMORY_MS = const(120_000)  # the period of multipath from a few metres away
# Of phase, with the antennas' patterns; typical of the recordings. Where the code is better than
# CODE_MM, it starts lower in proportion, since the same reflections spoil both.
MULTIPATH_UM = const(3_000)
MULTIPATH_RANGE_UM = (1_800, 9_000)
MULTIPATH_MEMORY_MS = const(300_000)  # reflections from the ground turn more slowly
SLANT_UM_KM = const(200)  # one satellite's own share of the troposphere, and its orbit's error
SLANT_REACH_M = const(20_000)  # clouds are smaller than this, so the growth levels off
SLANT_MEMORY_MS = const(900_000)  # wind carries such a cloud past in this time
ZENITH_UM_KM = const(450)  # the troposphere that all satellites share, in ordinary weather
ZENITH_REACH_M = const(50_000)
ZENITH_UM_M = const(40)  # for each metre of height: vapour differs from the model's by this much
ZENITH_MEMORY_MS = const(21_600_000)  # as long as weather lasts
IONOSPHERE_UM_KM = const(2_000)  # an ordinary day, and so the guess until it has been measured
IONOSPHERE_MEMORY_MS = const(1_800_000)  # the period of travelling disturbances
# The atmospheres that a search weighs, widest first: the ionosphere in micrometres for each
# kilometre, from a storm to a winter's night, and the zenith troposphere in per cent.
ATMOSPHERES = ((5_400, 300), (1_800, 150), (600, 100), (200, 100))
WIDEST_ATMOSPHERE = (12_000, 500)  # what the float filter allows for: twice the widest of those
# How many observations that guess is worth, in tenths, against a quieter ionosphere: on one band,
# and on two, where a minute's wait will tell.
GUESS_WEIGHT_TENTHS = (7, 15)
LEVEL_MEMORY_MS = const(1_200_000)  # over which the atmosphere's levels are learnt

# With no base, the errors are those of the broadcast orbits, clocks and ionosphere.
ALONE_PHASE_UM = const(5_000)
ALONE_WALK_UM = const(2_000)  # in one second: a satellite's clock
ALONE_IONOSPHERE_UM = const(1_000_000)  # Klobuchar's model leaves about half of the delay
ALONE_ZENITH_UM = const(100_000)  # the spread of the wet delay between climates
ALONE_SLOWNESS = const(3)  # these errors last so many times longer than their namesakes above

ACCELERATION_M2_S3 = const(4)  # of the constant-velocity model: a car's
PROCESS_STEP_MS = const(4_900)  # slow unknowns take their process noise this often, to save time

# Screening, in squared deviations of a residual.
SLIP_SQUARED = const(25)  # noise gets there once in two million residuals
FURTHER_SLIP_SQUARED = const(9)  # what remains when two slips were taken for a third
BURST_SQUARED = const(100)  # multipath does not take a phase further in one epoch
OUTLIER_SQUARED = const(12)  # a false alarm only costs one code some weight
TIE_SQUARED = const(6)  # hypotheses this close are within 20 to 1, and cannot be told apart
DOUBT_SQUARED = const(9)  # below it no first test fails, so an older redundancy will do
SETTLING_EPOCHS = const(8)  # an arc's n-th phase has (n - 1) / n of its final redundancy
JUMP_UM = const(70_000)  # three quarters of half a cycle: anything less is not a slip

# Acceptance.
FEWEST_NEW = const(5)  # double differences: three give a position, and the others test it
FEWEST_HELD = const(4)
ANCHORING_HELD = const(8)  # so many carry the position while others are added to them
MODEL_DEGREES = const(6)  # of Student's t: the error model's scale is only known to about 30%
LEAD_SCORE = const(10)  # over the runner-up, 150 to 1; at 7, cold starts on the recordings fail
INTEGER_SCORE = const(4)  # over ambiguities that are no integers at all, 7 to 1
FAULT_SCORE = const(9)  # to leave out a signal as faulty, which one in a hundred is
CHOICE_SCORE = const(1)  # to leave out a signal as undecided, which is one more try
TURNOVER_MEMORY_MS = const(60_000)  # over which new sets of arcs count as further tries
# A moving ionosphere on one band, or disturbed phases, can fit wrong integers for a moment. A set
# that needs a quiet ionosphere or a fault must pass for this long, or lead by this much more.
CONFIRMATION_MS = const(25_000)
CONFIRMATION_SCORE = const(6)
WORST_MISFIT = const(3)  # of the norm over its expected value; beyond it the model has failed
HELD_SQUARED = const(16)  # the w-test of a fixed phase
ADDED_SQUARED = const(9)  # stricter for an added one, so that it does not come and go
REFUTING_SCORE = const(4)  # by which other integers must beat the held ones
CERTAIN_SCORE = const(20)  # held integers that fit this well have no rival worth a search
# A fix is wrong beyond 0.1 m in the level or 0.2 m in height: these are about a third of that.
LEVEL_SIGMA_MM = const(32)
HEIGHT_SIGMA_MM = const(60)

# Effort.
SEARCH_SIGNALS = const(36)  # the best so many are searched; the others are added afterwards
SEARCH_NODES = const(1_500)
SEARCH_ATTEMPTS = const(4)  # in one epoch, each with fewer signals
WHOLE_UPDATE_MS = const(950)  # in between, the changes of the phases carry the position
RECHECK_MS = const(1_900)  # between searches while the integers are held

# Reported accuracy: what no residual shows. These make the 95% bounds hold on the recordings.
FLOAT_VARIANCE_FACTOR = const(3)  # the slowest errors of code
UNSEEN_LEVEL_UM_KM = const(450)  # the air's gradients and the stations' frames, on each axis
UNSEEN_HEIGHT_UM_KM = const(1_500)
UNSEEN_HEIGHT_UM_M = const(270)  # for each metre between the antennas' heights
ANTENNA_HEIGHT_UM = const(10_000)  # uncalibrated phase centres
ANTENNA_LEVEL_UM = const(2_000)  # on each axis, even between two of a kind
OWN_BASE_M = const(100)  # a nearer base is likely to have the rover's kind of antenna
