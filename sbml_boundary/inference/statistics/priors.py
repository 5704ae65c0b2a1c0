"""Every prior of the statistical model, with its reason. docs/fit-test.md has the formulas in which they stand.

A spread is the standard deviation of a natural logarithm. A `Component` is a standard deviation that is itself
estimated.
"""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Component:
    """The prior of a standard deviation σ.

    With a `width`, log(σ / scale) / width follows Student's t. Without one, σ / scale follows the half t, which allows
    σ = 0: such a term costs little where the data have no use for it.
    """

    name: str
    scale: float
    freedom: float
    width: float = 0.0
    ceiling: float = math.inf  # the density is multiplied by exp(-σ² / 2 ceiling²) (Piironen and Vehtari 2017)
    highest: float = math.inf  # the prior ends here
    generous: float = 0.0  # a large value to try as well, since the posterior may have a second mode there
    of: str = ""  # the constant, species or observable, if there is one such component for each

    def for_(self, owner: str) -> Component:
        return replace(self, of=owner)


# Constants and starts, about the values that the model gives. Such a value is a hint, however well it fits these data.
HINT_SPREAD, HINT_FREEDOM = 1.1, 2.0  # a factor of three; and a thousandfold costs about four log units
# Starts are mostly about right, or else placeholders all together, so their error is estimated.
STARTS = Component("error of the given starts", 0.4, 2, width=0.5, highest=6.0)
UNREAD_START_SPREAD = 0.3  # of a species' size, where only other experiments read its start: those are a fair guide
BASAL_SHARE = 0.2  # of the model's typical amount, for what it wrongly starts at zero: basal levels are low
# About the scales of the data, since a process far faster or slower would not show. Its limits are still plausible.
PROPOSED_SPREAD, PROPOSED_FREEDOM = 1.5, 4.0
EXPONENT_SPREAD = 0.5  # orders and Hill coefficients seldom lie outside 0.5 to 5
VAGUE_SPREAD = 3.0  # where nothing is known: five decades
FLAT_SPREAD = 10.0  # in a search for the highest likelihood: it only keeps what the data leave open from running away
TAIL_FREEDOM = 8.0  # of the other priors, so that one wrong value moves where a normal prior would invent a gap

# Random effects: each constant's is VARIATION times its own OWN_VARIATION. Cultures hardly differ, and subjects do by
# tens of per cent, mostly in a few constants. Far more could imitate any gap, hence the ceiling.
VARIATION = Component("variation", 0.01, 1, ceiling=0.4, generous=0.2)
OWN_VARIATION = Component("own variation", 1.0, 8, width=0.7)
STATED_VARIATION = Component("stated variation", 0.3, 4)  # a user names only what varies notably
START_VARIATION = Component("variation of starts", 0.05, 1, generous=0.3)  # as in pipetting, or in cells of two days

# What stands between the species and their readings. Stated units are mostly right and backgrounds subtracted, so these
# cost little where they are absent. Gels differ without limit. Offsets are shares of the readings' size.
CALIBRATION = Component("calibration", 1e-5, 1, ceiling=0.15, generous=0.15)
GAIN = Component("gain", 0.003, 1, ceiling=0.5, generous=0.2)
ARBITRARY_GAIN = Component("gain", 0.05, 1, generous=0.3)
OFFSET = Component("offset", 1e-4, 1, ceiling=0.05, generous=0.05)

# Drift, as a share of the reading; that of the baseline as a share of the readings' size. Instruments, bleaching and
# evaporation give a few per cent. More is no drift, and would hide the gaps that are sought.
SLOW_DRIFT = Component("slow drift", 0.02, 100, highest=0.07, generous=0.03)
STEADY_DRIFT = Component("steady drift", 0.015, 3, highest=0.1, generous=0.04)
FAST_DRIFT = Component("fast drift", 0.007, 30, highest=0.03, generous=0.01)
BASELINE_DRIFT = Component("baseline drift", 0.003, 30, highest=0.02, generous=0.005)
OWN_DRIFT = Component("own drift", 1.0, 100, width=0.2, highest=1.5)

# Noise: a part in proportion to the reading, a background, and scatter from time to time that replicates share. Assays
# range from 1 % to 30 %, hence the heavy tails; those of one study are alike, hence the narrow own factors.
PROPORTIONAL_NOISE = Component("proportional noise", 0.05, 2)
BACKGROUND_NOISE = Component("background noise", 0.03, 1)
OWN_NOISE = Component("own noise", 1.0, 8, width=0.25)
FORMULA_NOISE = Component("factor on a noise formula", 1.0, 4, width=1.0)  # if that has estimated parameters
SAMPLE_NOISE = Component("noise of a sample", 0.2, 1)  # technical replicates often understate the error
OWN_SAMPLE_NOISE = Component("own noise of a sample", 1.0, 30, width=0.4)
OUTLIER_SHARE, OUTLIER_WIDTH = 0.02, 5.0  # a few readings are slips: they follow a Cauchy law so many times as wide
FINEST_NOISE = 0.002  # of a reading: the error of the steps in time, which no reading is more precise than
NOISE_OF_A_ZERO = 0.05  # of the observable's size: an exact zero was rounded or written in
SMALLEST_ERROR_BAR = 0.5  # of the typical one at that level: bars from a few replicates are often small by chance

# A hidden input; `scale` is set for each species from its turnover. What a model lacks is of the order of what it has,
# follows the state as reactions do, and so is much alike in all experiments.
INPUT = Component("input", 1.0, 4, width=1.3)
INPUT_TREND = Component("trend of an input", 1.5, 10, width=1.0)  # its size at the end over that in the middle
INPUT_BY_STATE = Component("part of an input that follows the state", 1.0, 10, width=0.8)
INPUT_BY_EXPERIMENT = Component("part of an input that differs between experiments", 0.12, 100, width=0.6)
INPUT_COMPONENTS = (INPUT, INPUT_TREND, INPUT_BY_STATE, INPUT_BY_EXPERIMENT)
INPUT_SHARE = 0.3  # of what a species' known laws turn over: the typical input
CORRELATION_KNOTS = 6.0  # samples are dense where things happen fast, so an input's time is counted in knots
ROUGHNESS = 0.03  # its variance that is independent from knot to knot, which lets it switch

# What a model lacks: nothing, something that the catalogue has, or something else. An audit starts from even odds.
NOTHING_MISSING, IN_THE_CATALOGUE, ANY_INPUT = 0.5, 0.4, 0.1
UNSEEN = 0.25  # so many more gaps leave no trace in the data at hand. So the model as given is never sure
OWN_IDEAS = 0.5  # of the catalogue's prior goes to the user's own ideas, since the user knows the system
FURTHER_EDIT = 0.4  # the chance that a model which lacks some edits lacks one more
LESS_USUAL, RARE = 0.2, 0.03  # the weights of entries, as against one that is in every textbook
# That of speeding and of slowing, for each reaction: a network's draft most often lacks one of these. Four regulators
# in five speed their reaction up, but one that is needed is less often left out.
SPEEDING, SLOWING = 0.55, 0.25
COOPERATIVE = 0.5  # that of each steeper law in a regulator, as of a kinase or a transcription factor: those are common
# Factors on the chance of a regulation, as they are in curated models: benchmarks/hypotheses/regulators.py counts them.
REGULATION_TRAITS = {
    "a steady source": 8.0,  # the reaction makes a species at a rate that nothing controls
    "binding": 0.35,  # it joins or parts molecules, which needs no help
    "regulated": 1.8,  # it has a regulator already
    "regulated, and slowed": 2.5,  # and the new one opposes it
    "a dead end": 3.0,  # the model follows the regulator, though that acts on no other species
    "a regulator": 3.0,  # it regulates another reaction already
    "of the family": 0.4,  # it is another form of what it would act on
}
SUSPECT_REGULATES = 3.0  # times as likely is a species that the user suspects to be the cause, and not the target
INPUT_REGULATES = 0.3  # times as likely is a known input, which has its place in the model already
TRANSCRIPT_ACTS = 0.03  # times as likely is a messenger RNA, which acts through what it is translated into
UNBALANCED = 0.03  # times as likely is an edit that cannot conserve mass; models do leave cofactors out
OTHER_MOIETY = 0.1  # times as likely is one that may turn a protein into another. One that surely does is not tried
FIRST_SOURCE = 0.2  # times as likely is one that makes a species from nothing, in a model that makes none so
LOOK_ALIKE = 0.05  # the chance that what fits as an entry of the catalogue is a mechanism outside it
# The same, for an edit that can take the shape of many: a free exponent, a factor that follows the clock, or a further
# edit, which is the best of thousands at mending whatever the main one leaves. And for any edit where one quantity is
# all that was read, since nothing but the shape of its curve then speaks for the mechanism.
STAND_IN = 0.2
PART_OF_THE_CAUSE = 0.5  # the chance that edits are real, where the data ask for a free input beside them
IN_DOUBT = 0.35  # the chance that the cause is unknown, where even the best hypothesis fails the check of its fit
LACKING_REACTION = 0.02  # for `detect`, whose user takes the laws among the measured species as known

OTHER_UNITS = 0.02  # the chance that readings are in other units than the model's, though nothing says so
PLACEHOLDERS = 0.2  # the chance that a model's zeros and named whole stoichiometries were only left so


def log_prior_of_hosts(count: int, species: int) -> float:
    """P(k inputs) = 1 / 2^(k + 1), shared alike among the sets of that size (Scott and Berger 2010)."""
    return -math.log(2 ** (count + 1) * math.comb(species, count))
