"""Two organisations hold different columns of the same people, and train one model on them.

A clinic has 15 measurements of each tumour and the diagnosis, and a laboratory has the other 15.
They open nothing but the weights. To draw the learning curve they open them every few steps, which
tells more than the last weights alone would: with --every equal to --steps they open just those.

The data is Breast Cancer Wisconsin (Diagnostic), by W. H. Wolberg, W. N. Street and
O. L. Mangasarian, from the UCI Machine Learning Repository, as scikit-learn ships it.

Needs: pip install scikit-learn matplotlib
"""

import argparse
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

import mpc2

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--steps", type=int, default=60)
parser.add_argument("--every", type=int, default=5, help="steps between points of the curve")
parser.add_argument("--plot", default="learning_curves.png")
arguments = parser.parse_args()
steps: int = arguments.steps
points = [*range(arguments.every, steps, arguments.every), steps]

features, diagnoses = load_breast_cancer(return_X_y=True)
train, test, labels, test_labels = train_test_split(
    features, diagnoses, test_size=0.3, stratify=diagnoses, random_state=0
)
# A column is scaled by itself, so each organisation does this alone.
scaler = StandardScaler().fit(train)
train, test = (scaler.transform(rows).clip(-8, 8) for rows in (train, test))
people = len(train)


def program(party: mpc2.Party) -> list[Any]:
    def given(values: Any, owner: int, low: int, high: int) -> mpc2.Tensor:
        mine = values if party.role == owner else None
        return party.input(mine, owner=owner, shape=values.shape, range=(low, high))

    clinic, laboratory = given(train[:, :15], 0, -8, 8), given(train[:, 15:], 1, -8, 8)
    y = given(labels, 0, 0, 1)

    # Gradient descent with momentum, on scikit-learn's objective. The last weight is the intercept.
    weights, velocity, opened = party.public(np.zeros(31)), party.public(np.zeros(31)), []
    for step in range(1, steps + 1):
        # Columns that one party knows make a cheaper product than shared ones, so they stay apart.
        scores = clinic @ weights[:15] + laboratory @ weights[15:30] + weights[30]
        errors = mpc2.sigmoid(scores) - y
        gradient: Any = np.hstack([errors @ clinic, errors @ laboratory, errors.sum()])
        velocity = 0.8 * velocity - (gradient + weights * (np.arange(31) < 30)) / people
        # The clip keeps the proved range from growing with the steps.
        weights = (weights + velocity).clip(-8, 8).compute()
        if step in points:
            opened.append(weights.reveal())
    return opened


def pooled(iterations: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = LogisticRegression(max_iter=iterations).fit(train, labels)
    return np.append(model.coef_, model.intercept_)


def chances(weights: Any) -> Any:
    return mpc2.sigmoid(test @ weights[:30] + weights[30])


def accuracy(weights: Any) -> float:
    return float(100 * np.mean((chances(weights) > 0.5) == test_labels))


curves = {
    "mpc2, on shares": mpc2.run_local(program, frac=16)[0],
    "scikit-learn, pooled": [pooled(iterations) for iterations in points],
}
print(f"test accuracy on shares: {accuracy(curves['mpc2, on shares'][-1]):.2f} %")
print(f"test accuracy of scikit-learn: {accuracy(pooled(1000)):.2f} %")

figure = Figure(figsize=(9, 3.5), layout="constrained")
left, right = figure.subplots(1, 2)
for (name, curve), style in zip(curves.items(), ["o-", "s--"], strict=True):
    left.plot(points, [log_loss(test_labels, chances(w)) for w in curve], style, label=name)
    right.plot(points, [accuracy(w) for w in curve], style)
left.set(xlabel="Step", ylabel="Log loss on the test rows")
right.set(xlabel="Step", ylabel="Accuracy on the test rows, %")
left.legend()
figure.savefig(arguments.plot)
