"""Reading back what was drawn."""

import numpy as np


def points(ax, marker):
    return np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == marker])


def names(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def notes(ax):
    return [text.get_text() for text in ax.texts]


def segments(collection):
    return np.reshape(collection.get_segments(), (-1, 4))
