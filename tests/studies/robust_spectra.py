"""The simulations of Fajardo (2011) and of Reisen and Fajardo, beside their published figures."""

import numpy as np
from harness import DAMAGE, publish, replicate, rmse, simulate

from lmrobust import ARFIMA, LongMemoryProcess, contaminate, robust_acf, spectrum

CASES = [
    (0.3, "none", "gph", 0.5, "0.310 / 0.0189"),
    (0.3, "none", "m-bisquare", 0.5, "0.307 / 0.0194"),
    (0.3, "5% N(0, 10²)", "gph", 0.5, "0.158 / 0.0409"),
    (0.3, "5% N(0, 10²)", "m-bisquare", 0.5, "0.300 / 0.0189"),
    (0.3, "5% N(0, 10²)", "m-hampel", 0.5, "0.299 / 0.0184"),
    (0.3, "5% N(0, 10²)", "m-huber", 0.5, "0.292 / 0.0200"),
    (0.3, "10% N(0, 10²)", "m-bisquare", 0.5, "0.296 / 0.0187"),
    (0.3, "25% N(0, 10²)", "m-bisquare", 0.5, "0.243 / 0.0236"),
    (0.8, "10% N(0, 10²)", "m-bisquare", 0.5, "0.765 / 0.0206"),
    (1.0, "10% N(0, 10²)", "m-bisquare", 0.5, "0.959 / 0.0210"),
    (0.3, "none", "gph", 0.7, "0.300 / 0.0046"),
    (0.3, "none", "qn-truncated", 0.7, "0.295 / 0.0033"),
    (0.3, "none", "qn-parzen", 0.7, "0.299 / 0.0031"),
    (0.3, "none", "qn-hamming", 0.7, "0.297 / 0.0034"),
    (0.3, "none", "qn-bartlett", 0.7, "0.300 / 0.0031"),
    (0.3, "5% ±10", "gph", 0.7, "0.118 / 0.0381"),
    (0.3, "5% ±10", "qn-truncated", 0.7, "0.287 / 0.0039"),
    (0.3, "5% ±10", "qn-parzen", 0.7, "0.293 / 0.0034"),
    (0.45, "5% ±10", "qn-parzen", 0.7, ""),
    (0.8, "none", "qn-truncated", 0.7, "0.794 / 0.0073"),
    (0.8, "5% ±10", "qn-truncated", 0.7, "0.775 / 0.0123"),
    (1.0, "5% ±10", "qn-truncated", 0.7, "0.978 / 0.0088"),
]
# His table 4 of the second article, as mean / MSE at 0%, 5% and 10% of outliers.
WITH_ARMA = {
    "gph": ("0.298 / 0.0213", "0.093 / 0.0673", "0.067 / 0.0766"),
    "m-bisquare": ("0.291 / 0.0222", "0.281 / 0.0209", "0.272 / 0.0230"),
    "m-hampel": ("0.297 / 0.0221", "0.279 / 0.0209", "0.259 / 0.0257"),
    "m-huber": ("0.291 / 0.0221", "0.269 / 0.0228", "0.247 / 0.0263"),
}
# His tables 1 to 4 of the first article: the mean absolute error at 0%, 5%, 10% and 25%.
SHARES = (0.0, 0.05, 0.1, 0.25)
ACCURACY = {
    "ARMA(1, 1)": (
        {"ar": [0.5], "ma": [0.3]},
        {
            "periodogram": (0.009, 0.780, 1.625, 3.898),
            "m-l1": (0.173, 0.218, 0.255, 0.469),
            "m-bisquare": (0.020, 0.044, 0.074, 0.259),
            "m-hampel": (0.012, 0.050, 0.112, 0.504),
            "m-huber": (0.019, 0.066, 0.129, 0.445),
            "qn-parzen": (0.012, 0.444, 0.444, 0.523),
        },
    ),
    "d = 0.3": (
        {"d": 0.3},
        {
            "periodogram": (0.009, 0.774, 1.562, 4.056),
            "m-l1": (0.121, 0.151, 0.187, 0.337),
            "m-bisquare": (0.015, 0.031, 0.051, 0.175),
            "m-hampel": (0.007, 0.034, 0.078, 0.353),
            "m-huber": (0.013, 0.049, 0.097, 0.338),
            "qn-parzen": (0.012, 0.041, 0.079, 0.319),
            "qn-truncated": (0.014, 0.038, 0.080, 0.318),
        },
    ),
}


def estimate(rng, d, damage, method, bandwidth):
    y = DAMAGE[damage](simulate(rng, {"d": d}, 800), rng)
    return ARFIMA(y).fit(method, bandwidth=bandwidth).process.d


def spectral_estimates():
    for d, damage, method, bandwidth, published in CASES:
        found = replicate(estimate, 200, d, damage, method, bandwidth)
        ours = f"{found.mean():.3f} / {np.mean((found - d) ** 2):.4f}"
        row = {"d": d, "outliers": damage, "method": f"`{method}`", "bandwidth": bandwidth}
        yield row | {"mean / MSE": ours, "published": published}


def with_arma(rng, share):
    y = contaminate(
        simulate(rng, {"d": 0.3, "ar": [0.3], "ma": [-0.5]}, 800), rate=share, scale=10, rng=rng
    )
    return [ARFIMA(y).fit(method).process.d for method in WITH_ARMA]


def spectral_estimates_with_arma():
    found = [replicate(with_arma, 100, share) for share in SHARES[:3]]
    for j, (method, published) in enumerate(WITH_ARMA.items()):
        row = {"method": f"`{method}`"}
        for share, d, his in zip(SHARES, found, published):
            row[f"{share:.0%}"] = f"{d[:, j].mean():.3f} / {rmse(d[:, j] - 0.3) ** 2:.4f} ({his})"
        yield row


def ordinates(rng, process, methods, share):
    y = contaminate(simulate(rng, process, 300), rate=share, scale=10, rng=rng)
    return [spectrum(y, method).to_numpy() for method in methods]


def spectral_accuracy():
    for name, (process, published) in ACCURACY.items():
        truth = LongMemoryProcess(**process).spectrum(2 * np.pi * np.arange(1, 151) / 300)
        means = [replicate(ordinates, 500, process, list(published), s).mean(0) for s in SHARES]
        errors = np.abs(np.array(means) - np.asarray(truth)).mean(2).T
        for (method, his), ours in zip(published.items(), errors):
            cells = {f"{s:.0%}": f"{a:.3f} ({b:.3f})" for s, a, b in zip(SHARES, ours, his)}
            yield {"process": name, "spectrum": f"`{method}`"} | cells


def joint_errors(rng, d, damage):
    clean, truth = simulate(rng, {"d": d, "ar": [0.5]}, 800), np.array([d, 0.5])
    model = ARFIMA(DAMAGE[damage](clean, rng), order=(1, 0))
    fits = ARFIMA(clean, order=(1, 0)).fit("whittle"), model.fit("whittle"), model.fit("whittle-m")
    lower, upper = fits[-1].conf_int()[1:3].T
    return [*(each.params[1:3] - truth for each in fits), (lower < truth) & (truth < upper)]


def whittle_m_errors():
    for d, damage in ((0.3, "none"), (0.3, "5% ±10"), (0.3, "10% N(0, 10²)"), (0.8, "5% ±10")):
        found = replicate(joint_errors, 150, d, damage)
        clean, plain, own = rmse(found[:, :3])
        yield {
            "d": d,
            "outliers": damage,
            "RMSE of `whittle`, clean": "{:.3f}, {:.3f}".format(*clean),
            "`whittle`, over that": "{:.2f}, {:.2f}".format(*plain / clean),
            "`whittle-m`, over that": "{:.2f}, {:.2f}".format(*own / clean),
            "its coverage": "{:.0%}, {:.0%}".format(*found[:, 3].mean(0)),
        }


def correlations_covered(rng, process, damage):
    lower, upper = robust_acf(DAMAGE[damage](simulate(rng, process, 500), rng), 10, alpha=0.05)[1].T
    truth = LongMemoryProcess(**process).acf(11)
    return ((lower <= truth) & (truth <= upper))[[1, 10]]


def correlation_coverage():
    for name, process in {
        "white noise": {},
        "ar 0.6": {"ar": [0.6]},
        "d = 0.3": {"d": 0.3},
    }.items():
        rates = {
            each: replicate(correlations_covered, 300, process, each) for each in ("none", "5% ±10")
        }
        yield {"process": name} | {
            f"outliers: {key}": "{:.0%}, {:.0%}".format(*each.mean(0))
            for key, each in rates.items()
        }


if __name__ == "__main__":
    publish(
        spectral_accuracy,
        spectral_estimates,
        spectral_estimates_with_arma,
        whittle_m_errors,
        correlation_coverage,
    )
