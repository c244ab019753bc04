"""What each CSV file does not hold: its credit, its level order and, for a summary table, its covariance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Entry:
    """The facts about one data set."""

    description: str
    source: str
    levels: dict[str, tuple[str, ...]]
    cov: ArrayLike | None = None


_LECTURE = "C. J. Anderson (2017), MANOVA: Part 2, lecture slides, University of Illinois at Urbana-Champaign"

# The thesis gives variances and correlations. Its scan is unreadable at (1, 4); .234 gives its roots.
_SKULL_SD = np.sqrt([24.52, 23.03, 10.00, 22.19])
_SKULL_CORRELATION = [
    [1.000, 0.048, 0.183, 0.234],
    [0.048, 1.000, 0.208, 0.253],
    [0.183, 0.208, 1.000, 0.217],
    [0.234, 0.253, 0.217, 1.000],
]

CATALOGUE = {
    "iris": Entry(
        description="Sepal and petal sizes (cm) of 50 flowers from each of three iris species.",
        source="Anderson (1935) and Fisher (1936), as iris in R's datasets package.",
        levels={"species": ("setosa", "versicolor", "virginica")},
    ),
    "cars": Entry(
        description=(
            "Road tests of 32 cars, unbalanced over cylinders and transmission: miles per US gallon, "
            "horsepower, weight (1000 lb), quarter-mile time (s) and displacement (cubic inches)."
        ),
        source="Motor Trend (1974) and Henderson and Velleman (1981), as mtcars in R's datasets package.",
        levels={"cylinders": ("four", "six", "eight"), "transmission": ("automatic", "manual")},
    ),
    "obrien_kaiser": Entry(
        description=(
            "Invented scores of 16 subjects, unbalanced over treatment and gender, at five hours in each "
            "of three phases (pretest, posttest, follow-up)."
        ),
        source="O'Brien and Kaiser (1985), as OBrienKaiser in R's carData package.",
        levels={"treatment": ("control", "A", "B"), "gender": ("female", "male")},
    ),
    "potthoff_roy": Entry(
        description=(
            "Distance (mm) from the pituitary to the pterygomaxillary fissure in 16 boys and 11 girls, "
            "at ages 8, 10, 12 and 14."
        ),
        source="Potthoff and Roy (1964), as Orthodont in R's nlme package.",
        levels={"sex": ("female", "male")},
    ),
    "chick_weight": Entry(
        description=(
            "Body weight (g) of 50 chicks on four protein diets, every second day from birth to day 20 and "
            "on day 21, with a row for each weighing. Five chicks drop out."
        ),
        source="Crowder and Hand (1990), as ChickWeight in R's datasets package.",
        levels={"diet": ("diet1", "diet2", "diet3", "diet4")},
    ),
    "mothers": Entry(
        description=(
            "Means of 128 mothers in five groups on six attitude scales, which the paper numbers "
            "1, 3, 6, 9, 13 and 14."
        ),
        source="R. Q. Bell's data, from Table 3 and the matrix S of Greenhouse and Geisser (1959).",
        levels={"group": ("A", "B", "C", "D", "E")},
        cov=[
            [3.100, 0.101, -0.279, -0.083, -0.009, 1.557],
            [0.101, 5.780, 1.013, -0.114, -1.014, 0.039],
            [-0.279, 1.013, 5.560, 1.039, 1.366, -0.169],
            [-0.083, -0.114, 1.039, 5.600, 3.080, 0.258],
            [-0.009, -1.014, 1.366, 3.080, 6.820, 0.222],
            [1.557, 0.039, -0.169, 0.258, 0.222, 5.170],
        ],
    ),
    "wais": Entry(
        description=(
            "Means of 49 elderly men, with and without a senile factor, on four subtests of the Wechsler "
            "Adult Intelligence Scale."
        ),
        source=f"Morrison (2005), as summarised in {_LECTURE}.",
        levels={"senile": ("no", "yes")},
        cov=[
            [11.262, 8.995, 7.164, 3.379],
            [8.995, 13.019, 7.037, 2.308],
            [7.164, 7.037, 11.750, 2.639],
            [3.379, 2.308, 2.639, 5.813],
        ],
    ),
    "shorthand": Entry(
        description=(
            "Mean speed and accuracy of 60 students under two teaching methods and three practice "
            "schedules: C1, C2 and C3 are 2, 3 and 4 hours a day."
        ),
        source=f"Tatsuoka (1988), as summarised in {_LECTURE}.",
        levels={"method": ("A", "B"), "practice": ("C1", "C2", "C3")},
        cov=[
            [[34.68, 8.40], [8.40, 5.07]],
            [[38.50, 4.17], [4.17, 7.43]],
            [[19.16, 3.378], [3.378, 1.66]],  # printed as 3.78, which does not sum to the printed E
            [[29.73, 1.47], [1.47, 2.93]],
            [[14.50, 3.72], [3.72, 1.83]],
            [[11.56, 2.33], [2.33, 1.60]],
        ],
    ),
    "skulls": Entry(
        description="Means of four measurements on 398 Egyptian skulls from four epochs.",
        source="Barnard (1935), as summarised in Tables H and I of Meredith's thesis (1978).",
        levels={"epoch": ("predynastic", "dynasties 6-12", "dynasties 12-13", "ptolemaic")},
        cov=np.outer(_SKULL_SD, _SKULL_SD) * _SKULL_CORRELATION,
    ),
}
