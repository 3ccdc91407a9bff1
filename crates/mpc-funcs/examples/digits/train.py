"""Trains the example's network, and writes weights.txt and images.txt beside this file.

Needs numpy and scikit-learn, which ships the images.
"""

from math import erf, pi, sqrt
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_digits

Matrix = NDArray[np.float64]

HIDDEN = 32
HELD_OUT = 360
STEPS = 1500
RATE = 0.3
DECAY = 1e-3
# The public bound on every weight and bias.
LIMIT = 4.0

CREDIT = """\
A digit, then its 8 x 8 pixels from 0 to 16. Held out from training.
From "Optical Recognition of Handwritten Digits" by E. Alpaydin and C. Kaynak (1998), who
collected and labelled it. UCI Machine Learning Repository, doi:10.24432/C50P49, CC BY 4.0.
This is a subset of the copy in scikit-learn."""


def normal_cdf(x: Matrix) -> Matrix:
    return np.asarray((1 + np.vectorize(erf)(x / sqrt(2))) / 2)


def train(images: Matrix, targets: Matrix, rng: np.random.Generator) -> list[Matrix]:
    """Gradient descent with momentum on the cross-entropy, over the whole set."""
    shapes = [(64, HIDDEN), (1, HIDDEN), (HIDDEN, 10), (1, 10)]
    parameters = [rng.normal(0, 0.1, shape) for shape in shapes]
    velocities = [np.zeros(shape) for shape in shapes]
    for _ in range(STEPS):
        first, first_bias, second, second_bias = parameters
        inner = images @ first + first_bias
        gate = normal_cdf(inner)
        powers = np.exp((inner * gate) @ second + second_bias)
        outer_slope = (powers / powers.sum(axis=1, keepdims=True) - targets) / len(images)
        gelu_slope = gate + inner * np.exp(-(inner**2) / 2) / sqrt(2 * pi)
        inner_slope = outer_slope @ second.T * gelu_slope
        slopes = [
            images.T @ inner_slope,
            inner_slope.sum(axis=0),
            (inner * gate).T @ outer_slope,
            outer_slope.sum(axis=0),
        ]
        for parameter, velocity, slope in zip(parameters, velocities, slopes, strict=True):
            velocity[:] = 0.9 * velocity - RATE * (slope + DECAY * parameter)
            parameter[:] = np.clip(parameter + velocity, -LIMIT, LIMIT)
    return parameters


def main() -> None:
    rng = np.random.default_rng(0)
    pixels, labels = load_digits(return_X_y=True)
    held_out, training = np.split(rng.permutation(len(labels)), [HELD_OUT])
    parameters = train(pixels[training] / 16, np.eye(10)[labels[training]], rng)

    here = Path(__file__).parent
    with (here / "weights.txt").open("w") as file:
        file.write("# Written by train.py: each layer's weights by input, then its biases.\n")
        for parameter in parameters:
            np.savetxt(file, parameter, fmt="%.4f")
    rows = np.column_stack([labels[held_out], pixels[held_out]])
    np.savetxt(here / "images.txt", rows, fmt="%d", header=CREDIT)


if __name__ == "__main__":
    main()
