"""Regenerate the findings of Harsh, Vulpius and Sollich, "Exploiting memory effects to detect the boundaries of
biochemical subnetworks". Each finding gives a figure and a few printed numbers.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import roadrunner
from matplotlib.figure import Figure
from scipy import stats
from sklearn.preprocessing import PolynomialFeatures

import sbml_boundary as sb

BOUNDARY_COLOUR, INTERIOR_COLOUR = "#d55e00", "#0072b2"
COLOURS = {"X1": BOUNDARY_COLOUR, "X2": INTERIOR_COLOUR}
TERMS = ["1", "X1", "X2", "X3", "X1²", "X1X2", "X1X3", "X2²", "X2X3", "X3²"]
TRUE_WEIGHTS = np.array([0, 0, 0, 1.5, 0, -10, 0, 0, 0, 0])  # of X2, and of X1's reactions in the subnetwork
EGFR_BOUNDARY = ["Grb", "GS", "SOS", "RP"]


def five_species(sets, experiments, duration, step, bulk_rate=1.0):
    """Concentrations, indexed by data set, experiment, time and species."""
    model = roadrunner.RoadRunner((Path(__file__).parents[1] / "models/five_species.xml").read_text())
    for constant in ("k14_5", "k5_14"):
        model[constant] *= bulk_rate
    observed = ["X1", "X2", "X3"]
    table = sb.simulate(model, observed, experiments=sets * experiments, duration=duration, step=step)
    return table[observed].to_numpy().reshape(sets, experiments, -1, 3)


def differences(courses, step):
    return courses[:, :-1].reshape(-1, 3), np.diff(courses, axis=1).reshape(-1, 3) / step


def regress(courses, step):
    return sb.EvidenceRegression().fit(*differences(courses, step))


def closed_form_auc(values, errors, is_boundary):
    """The chance that a boundary species has a smaller value than an interior one, if each is Gaussian."""
    values, errors, boundary = np.asarray(values), np.asarray(errors), np.asarray(is_boundary)
    widths = np.hypot(errors[~boundary, None], errors[boundary])
    return stats.norm.cdf((values[~boundary, None] - values[boundary]) / widths).mean()


def otsu_threshold(scores):
    """The split of the logarithms with the least variance on its two sides. Scores within the noise count alike."""
    logs = np.log(np.sort(np.maximum(scores, max(-scores.min(), scores[scores > 0].min()))))
    split = min(range(1, len(logs)), key=lambda k: k * logs[:k].var() + (len(logs) - k) * logs[k:].var())
    return np.exp(logs[split - 1 : split + 1].mean())


def mean_auc(data_sets, step):
    fits = [regress(courses, step) for courses in data_sets]
    return np.mean([closed_form_auc(fit.beta_, fit.beta_error_, [True, False, False]) for fit in fits])


def panels(count, width=4.2):
    figure = Figure(figsize=(width * count, 3.4), layout="constrained")
    return figure, figure.subplots(1, count)


def beta_histograms(quick):
    betas = np.array([regress(courses, 0.01).beta_ for courses in five_species(20 if quick else 1000, 10, 2, 0.01)])
    figure, axes = panels(1, 6)
    for column, name in enumerate(COLOURS):
        axes.hist(betas[:, column], np.geomspace(betas.min(), betas.max(), 70), color=COLOURS[name], label=name)
    axes.set(xscale="log", xlabel="β", ylabel="data sets")
    axes.legend()
    return figure, {
        "median beta of X1": np.median(betas[:, 0]),
        "median beta of X2": np.median(betas[:, 1]),
        "share of data sets in which X1 has the lowest": np.mean(betas.argmin(axis=1) == 0),
    }


def pruned_regression(design, slopes):
    """Least squares that drops its least significant term until all pass a t-test at 5 %."""
    kept, weights = list(range(design.shape[1])), np.zeros(design.shape[1])
    while kept:
        inverse = np.linalg.pinv(design[:, kept])
        estimates, freedom = inverse @ slopes, len(slopes) - len(kept)
        errors = np.linalg.norm(inverse, axis=1) * np.linalg.norm(slopes - design[:, kept] @ estimates) / freedom**0.5
        if np.min(abs(estimates) / errors) > stats.t.ppf(0.975, freedom):
            weights[kept] = estimates
            break
        del kept[np.argmin(abs(estimates) / errors)]
    return weights


def weights(quick):
    figure, sides = panels(3, 4.6)
    numbers = {}
    for (column, step), axes in zip([(0, 0.01), (1, 0.01), (1, 0.001)], sides, strict=True):
        name, (courses,) = f"X{column + 1}, Δt = {step}", five_species(1, 10, 2, step)
        states, slopes = differences(courses, step)
        pruned = pruned_regression(PolynomialFeatures(2).fit_transform(states), slopes[:, column])
        estimates = {"evidence": regress(courses, step).weights_[column], "pruned": pruned}
        for place, (method, values) in enumerate(({"true": TRUE_WEIGHTS} | estimates).items()):
            axes.bar(np.arange(len(TERMS)) + 0.27 * (place - 1), abs(values), 0.27, label=method)
        axes.set(title=name, yscale="log", ylim=(1e-2, 100), ylabel="|weight|")
        axes.set_xticks(range(len(TERMS)), TERMS, fontsize=7)
        for method, values in estimates.items():
            numbers[f"{name}, {method}: k(12,3)"], numbers[f"{name}, {method}: k(3,12)"] = -values[5], values[3]
            numbers[f"{name}, {method}: largest spurious weight"] = abs(values[TRUE_WEIGHTS == 0]).max()
    sides[2].legend()
    return figure, numbers


def evidence_landscape(quick):
    fit = regress(five_species(1, 10, 2, 0.01)[0], 0.01)
    figure, sides = panels(2)
    numbers = {}
    for column, (name, axes) in enumerate(zip(COLOURS, sides, strict=True)):
        alpha, beta = fit.alpha_[column], fit.beta_[column]
        grid = np.meshgrid(alpha * np.linspace(0.02, 3, 80), beta * np.linspace(0.8, 1.2, 80))
        evidence = fit.log_evidence(*grid)[column]
        shading = axes.contourf(*grid, np.exp(evidence - evidence.max()), np.linspace(0, 1, 11), cmap="Blues")
        axes.plot(alpha, beta, "x", color=BOUNDARY_COLOUR)
        axes.set(title=name, xlabel="α", ylabel="β")
        axes.locator_params(nbins=4)
        numbers[f"{name}: alpha"], numbers[f"{name}: alpha's relative error"] = alpha, fit.alpha_error_[column] / alpha
        numbers[f"{name}: beta"], numbers[f"{name}: beta's relative error"] = beta, fit.beta_error_[column] / beta
    figure.colorbar(shading, label="evidence / its maximum")
    return figure, numbers


def auc_by_design(quick):
    counts, strides = ([1, 8], [10, 100]) if quick else ([1, 2, 4, 8, 16, 32], [1, 2, 5, 10, 20, 50, 100])
    data_sets = five_species(2 if quick else 10, max(counts), 4, 0.001)
    figure, sides = panels(2, 4.6)
    numbers = {}
    for duration, axes in zip((0.5, 4), sides, strict=True):
        cut = data_sets[:, :, : round(duration * 1000) + 1]
        auc = np.array([[mean_auc(cut[:, :count, ::k], k / 1000) for count in counts] for k in strides])
        axes.imshow(auc, vmin=0.5, vmax=1, cmap="Blues", origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(auc):
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", color="white" if value > 0.8 else "black")
        axes.set(title=f"AUC, T = {duration}", xlabel="experiments", ylabel="time step")
        axes.set_xticks(range(len(counts)), counts)
        axes.set_yticks(range(len(strides)), np.array(strides) / 1000)
        claimed = auc[np.ix_(np.array(strides) <= 10, np.array(counts) > 4)]
        numbers[f"T = {duration}: lowest AUC with over 4 experiments and steps up to 0.01"] = claimed.min()
    return figure, numbers


def bulk_rates(quick):
    def auc_at(gamma, duration, step):
        sets = 1 if quick else 2 if duration / step > 1e5 else 5
        return mean_auc(five_species(sets, 10, duration, step, gamma), step)

    designs = {  # the powers of ten of gamma, and the duration and step at each
        "T = 2, Δt = 0.01": ([-5, 0, 3] if quick else range(-5, 4), lambda gamma: (2, 0.01)),
        "T = 0.64/γ, Δt = 6.4e-5/γ": ([-1] if quick else range(-5, 0), lambda gamma: (0.64 / gamma, 6.4e-5 / gamma)),
        "T = 0.064/γ, Δt = 0.001": ([-1] if quick else range(-4, 0), lambda gamma: (0.064 / gamma, 0.001)),
    }
    figure, axes = panels(1, 6)
    numbers = {}
    for (name, (powers, design)), marker in zip(designs.items(), "os^", strict=True):
        gammas = 10.0 ** np.array(powers)
        auc = [auc_at(gamma, *design(gamma)) for gamma in gammas]
        axes.semilogx(gammas, auc, marker=marker, fillstyle="none", label=name)
        numbers |= {f"{name}: AUC at gamma {gamma:g}": value for gamma, value in zip(gammas, auc, strict=True)}
    axes.set(xlabel="γ, the factor on the rates of the bulk", ylabel="AUC", ylim=(-0.05, 1.05))
    axes.legend()
    return figure, numbers


def single_experiment(quick):
    counts = [1, 8] if quick else [1, 2, 3, 4, 6, 8, 16]
    data_sets = five_species(10 if quick else 50, max(counts), 2, 0.01)
    betas = np.array([[regress(courses[:count], 0.01).beta_ for courses in data_sets] for count in counts])
    figure, axes = panels(1, 6)
    for column, name in enumerate(COLOURS):
        low, middle, high = np.quantile(betas[:, :, column], [0.1, 0.5, 0.9], axis=1)
        axes.loglog(counts, middle, "o-", color=COLOURS[name], label=f"{name}: median, 10 to 90 %")
        axes.fill_between(counts, low, high, color=COLOURS[name], alpha=0.2, linewidth=0)
    axes.set(xlabel="experiments", ylabel="β")
    axes.set_xticks(counts, counts)
    axes.minorticks_off()
    axes.legend()
    ratios = np.median(betas[:, :, 1] / betas[:, :, 0], axis=1)
    return figure, {f"median beta of X2 over X1, {count} experiments": ratios[counts.index(count)] for count in (1, 8)}


def egfr(quick, epsilon, step=0.005, seed=0):
    size = {"experiments": 60, "duration": 2} if quick else {"experiments": 300, "duration": 10}
    return sb.detect("egfr", method="evidence", epsilon=epsilon, step=step, seed=seed, **size).table


def egfr_noise(quick):
    epsilons = [1e-6, 1e-2] if quick else 10.0 ** np.arange(-7, 0)
    figure, (variances, excesses, aucs) = panels(3)
    numbers = {}
    for step, marker in zip([0.005] if quick else [0.005, 0.05], "os", strict=False):
        tables = [egfr(quick, epsilon, step) for epsilon in epsilons]
        boundary = tables[0].index.isin(EGFR_BOUNDARY)
        bare = [closed_form_auc(table.beta, table.beta_error, boundary) for table in tables]
        excess = [closed_form_auc(-t.score, t.beta_error / t.beta**2 / t.noise_variance, boundary) for t in tables]
        for name, values, line in (("β", bare, "-"), ("excess", excess, "--")):
            aucs.semilogx(epsilons, values, line, marker=marker, label=f"{name}, Δt = {step}")
            numbers[f"step {step}, {name}: AUC by epsilon"] = np.round(values, 2)
        for name in ("Grb", "SOS", "RP", "EGF", "PLCgP") if step == 0.005 else ():
            rows = pd.DataFrame([table.loc[name] for table in tables])
            style = {"marker": "D" if name in EGFR_BOUNDARY else ".", "markersize": 4, "label": name}
            (line,) = variances.loglog(epsilons, 1 / rows.beta, **style)
            variances.loglog(epsilons, rows.noise_variance, ":", color=line.get_color())
            excesses.loglog(epsilons, rows.score.clip(lower=1e-3), **style)
    excesses.axhline(1, color="grey", linestyle=":")
    variances.set(xlabel="ε", ylabel="1/β (dotted: the noise alone)", title="Δt = 0.005")
    excesses.set(xlabel="ε", ylabel="excess (below 0.001: drawn there)", title="Δt = 0.005")
    aucs.set(xlabel="ε", ylabel="AUC")
    excesses.legend(fontsize=8)
    aucs.legend(fontsize=8)
    return figure, numbers


def excess_histogram(quick):
    excess = pd.DataFrame([egfr(quick, 1e-5, seed=seed).score for seed in range(1 if quick else 20)])
    otsu = otsu_threshold(excess.to_numpy().ravel())
    figure, axes = panels(1, 7)
    shown = excess.clip(lower=1e-4)
    groups = [shown[EGFR_BOUNDARY].stack(), shown.drop(columns=EGFR_BOUNDARY).stack()]
    bins = np.geomspace(1e-4, 2 * excess.max(axis=None), 50)
    axes.hist(groups, bins, stacked=True, color=list(COLOURS.values()), label=["boundary", "interior"], log=True)
    axes.axvline(1, color="black", linestyle=":", label="naive threshold")
    axes.axvline(otsu, color="black", linestyle="--", label="Otsu's threshold")
    for height, name in zip((0.7, 0.78, 0.7, 0.5), EGFR_BOUNDARY, strict=True):
        axes.text(shown[name].mean(), height, name, ha="center", transform=axes.get_xaxis_transform())
    axes.set(xscale="log", xlabel="excess variance (below 0.0001: drawn there)", ylabel="species in all data sets")
    axes.legend(loc="upper left", bbox_to_anchor=(0.08, 1), fontsize=8)
    numbers = {f"mean excess of {name}": excess[name].mean() for name in EGFR_BOUNDARY}
    numbers["largest interior excess"] = excess.drop(columns=EGFR_BOUNDARY).max(axis=None)
    return figure, numbers | {"Otsu's threshold": otsu}


FINDINGS = [
    beta_histograms,
    weights,
    evidence_landscape,
    auc_by_design,
    bulk_rates,
    single_experiment,
    egfr_noise,
    excess_histogram,
]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few and small data sets: seconds in place of minutes")
    parser.add_argument("--out", type=Path, default=Path("paper"), help="the folder for the figures")
    parser.add_argument("--only", nargs="+", choices=[finding.__name__ for finding in FINDINGS])
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    results = {}
    for finding in FINDINGS:
        if not options.only or finding.__name__ in options.only:
            figure, results[finding.__name__] = finding(options.quick)
            figure.savefig(path := options.out / f"{finding.__name__}.png", dpi=90)
            print(path, flush=True)
            for name, value in results[finding.__name__].items():
                print(f"  {name}: {value if np.ndim(value) else format(value, '.3g')}", flush=True)
    return results


if __name__ == "__main__":
    main()
