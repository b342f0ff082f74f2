"""Draw the README's picture from simulated data: python docs/images/overview.py."""

from pathlib import Path

from matplotlib.figure import Figure

import farr

countries = {seed: farr.examples.simulated_population(ages=(50, 89), seed=seed) for seed in range(4)}
town = farr.examples.simulated_population(150_000, ages=(20, 95), years=(2020, 2020))
comparison = farr.compare(["auto", "lc", "rh", "apc", "cbd", "naive"], countries)

figure = Figure(figsize=(12, 7.6), layout="constrained")
parts = figure.subfigures(2, 2, wspace=0.04, hspace=0.04).ravel()
comparison.plot("horizon", figure=parts[0])
farr.fit("auto", countries[0]).forecast(25).plot(ages=65, figure=parts[1])
farr.fit("lc", countries[0]).plot("residuals", figure=parts[2])
farr.fit("whittaker", town).plot(figure=parts[3])
figure.supxlabel("All data are simulated, by farr.examples.", x=0.99, ha="right", size=10, weight="bold")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100, metadata={"Software": None})
