"""The 95% null quantiles that Volfovsky and Hoff published, each from 100,000 draws."""

TABLE_1 = {
    5: 43.3,
    10: 144.3,
    15: 297.4,
    20: 502.8,
    25: 760.0,
    30: 1064.6,
    50: 2802.1,
    100: 10668.4,
}

TRADE_DESIGN = {"dimension": 26, "replicates": 13, "diagonal": "missing"}
TRADE_QUANTILE = 729.8
