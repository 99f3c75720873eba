"""The public instances: their files below the data folder, and their known optima.

The optima only check the runs. docs/running-benchmarks.md credits the data.
"""

# spca/NAME.csv: the largest variance for each k.
MATRICES = {
    "pitprops": {
        4: 2.937479,
        5: 3.406155,
        6: 3.770960,
        7: 3.996190,
        8: 4.068607,
        9: 4.138647,
        10: 4.172638,
    },
    "miniboone_cov": {5: 1.968492e9, 10: 1.968492e9, 20: 1.968492e9},
    "miniboone_corr": {5: 4.999999, 10: 9.999995, 20: 19.99988},
    "communities_cov": {5: 0.2770816, 10: 0.4451933, 20: 0.6714579},
    "communities_corr": {5: 4.860548, 10: 8.823616, 20: 14.32695},
    "arrhythmia_cov": {5: 3263.256, 10: 3991.955, 20: 4925.108},
    "arrhythmia_corr": {5: 4.233204, 10: 7.539385, 20: 11.46651},
}

# orlib/NAME.txt: k, a cap on variance, and the best return.
CAPPED_PORTFOLIOS = [
    ("port1", 3, 0.0009, 0.00541725),
    ("port1", 5, 0.0008, 0.00549972),
    ("port2", 10, 0.0002, 0.00473397),
    ("port4", 10, 0.00018212, 0.0038240),
]

# orlib/NAME.txt: k, a floor on return, and the least variance.
FLOORED_PORTFOLIOS = [
    ("port1", 3, 0.006, 0.000981866),
    ("port1", 5, 0.005, 0.000740466),
    ("port2", 10, 0.004, 0.000173678),
    ("port3", 5, 0.005, 0.000327750),
]

# mv/NAME.txt and its companions: the least variance.
BUY_IN_PORTFOLIOS = {"pard200_a": 185.9992, "pard200_b": 207.0881}

# models/FILE: the optimum, where one is proved.
MODELS: dict[str, float | None] = {
    "classical_20_0.lp": -0.0822952,
    "classical_30_0.lp": -0.0798145,
    "classical_40_0.lp": -0.0815211,
    "classical_50_0.lp": -0.0907414,
    "classical_50_1.lp": -0.0947602,
    "classical_200_0.lp": None,
    "portfol_classical050_1.lp": -0.0947602,
    "portfol_robust050_34.lp": -0.0720755,
    "robust_20_0.lp": -0.0797849,
    "robust_40_0.lp": -0.0760100,
    "robust_100_1.lp": -0.0720898,
    "shortfall_20_0.lp": -1.0904895,
    "shortfall_40_0.lp": -1.0832168,
    "meanvarx.mps": 14.369232,
    "meanvarxsc.lp": 14.369232,
}

# The models whose data are also solved as portfolios.
CONE_PORTFOLIOS = ["classical_40_0", "classical_50_0", "classical_50_1"]
