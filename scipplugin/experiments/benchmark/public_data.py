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

# For every orlib/portN.txt: k, and a floor on return as a share of the largest mean.
ORLIB_GRID = [(3, 0.5), (5, 0.3), (7, 0.7), (10, 0.3), (10, 0.5), (15, 0.4)]

# mv/NAME.txt and its companions: the least variance.
BUY_IN_PORTFOLIOS = {"pard200_a": 185.9992, "pard200_b": 207.0881}

# models/FILE: the optimum, where one is proved.
MODELS: dict[str, float | None] = {
    "classical_20_0.lp": -0.0822952,
    "classical_30_0.lp": -0.0798145,
    "classical_40_0.lp": -0.0815211,
    "classical_50_0.lp": -0.0907414,
    "classical_50_1.lp": -0.0947602,
    "classical_200_0.lp": -0.1108569,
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
CONE_PORTFOLIOS = ["classical_40_0", "classical_50_0", "classical_50_1", "classical_200_0"]

# public/FILE: the published optimum, or the best value known.
OTHER_MODELS: dict[str, float | None] = {
    # MINLPLib, with the values of minlplib.solu.
    "alan.lp.gz": 2.925,
    "cardqp_iqp.lp.gz": 3760.715066,
    "clay0204m.lp.gz": 6545.0,
    "ndcc13persp.lp.gz": 85.89192467,
    "netmod_kar1.lp.gz": -0.4197896121,
    "portfol_buyin.cip.gz": 0.0294237999,
    "portfol_card.cip.gz": 0.0322176618,
    "smallinvDAXr1b050-055.lp.gz": 9.797143454,
    "squfl010-025.lp.gz": 214.1109952,
    "squfl010-040persp.lp.gz": 240.5985262,
    "squfl010-080.lp.gz": 509.7060216,
    "squfl020-040.lp.gz": 209.2548902,
    "squfl020-040_eq.lp.gz": 209.2548902,
    "squfl020-150.lp.gz": 557.84865,
    "squfl025-025.lp.gz": 168.8072718,
    "sssd15-04persp.lp.gz": 205054.4585,
    "unitcommit1.lp.gz": 578176.639,
    "watercontamination0202r.lp.gz": 97.90445517,
    # CBLIB, with the median value of the solvers in Pajarito's supplement.
    "ck_n50_m10_o1_5.lp.gz": 19331.0,
    "clay0203h.lp.gz": 41573.26152,
    "estein4_A.lp.gz": 0.8013654936,
    "pp-n100-d10.lp.gz": 777.2873997,
    "sssd-weak-15-4.lp.gz": 327997.9194,
    "stolpe07-8.1flowc.lp.gz": 6.949599054,
    "uflquad-nopsc-10-100.lp.gz": 540.2875194,
    "uflquad-nopsc-20-100.lp.gz": 399.5371084,
    "uflquad-psc-10-100.lp.gz": 540.2875197,
    # QPLIB, with its best known values.
    "QPLIB_3708.lp.gz": -9411.998908,
    "QPLIB_4270.lp.gz": 99.48264828,
    "QPLIB_5577.lp.gz": 7193179.495,
    "QPLIB_5924.lp.gz": 118609.831,
    "QPLIB_7579.lp.gz": -0.1026336752,
    # Subset regressions on scikit-learn's diabetes and breast cancer data.
    "subset_cancer30_k5_gram.lp.gz": None,
    "subset_cancer30_k5_ridge_resid.lp.gz": None,
    "subset_diabetes10_k4_resid.lp.gz": None,
    "subset_diabetes64_k6_gram.lp.gz": None,
    "subset_diabetes64_k6_ridge_gram.lp.gz": None,
}
