"""Slow NumPy twins of the season model's kernels."""

import numpy as np
from scipy.ndimage import correlate

from stfusion.core.season.model.footprints import REACH, SHIFT, SHIFTS, SIDE
from stfusion.core.season.model.kriging import NEAR, RANGE, UNLIKE


def node_means(values, ratio):
    thirds = values.repeat(3, axis=1).repeat(3, axis=2)
    blocks = thirds.reshape(len(values), -1, ratio, thirds.shape[2] // ratio, ratio)
    counts = np.isfinite(blocks).sum(axis=(2, 4))
    means = np.nansum(blocks, axis=(2, 4)) / np.maximum(counts, 1)
    return np.where(2 * counts >= ratio**2, means, np.nan)


def imputed(values, covariance):
    """One pixel's missing values, each as its conditional mean."""
    valid = np.isfinite(values)
    filled = covariance[:, valid] @ np.linalg.solve(covariance[valid][:, valid], values[valid])
    return np.where(valid, values, filled)


def features(scores, centres):
    apart = ((scores - centres[:, :, None, None]) ** 2).sum(axis=1)
    return np.concatenate([scores, 1 / (1 + apart) ** 2])


def links(values, weights, passing):
    """Of one cell's (days, bands) values."""
    found, valid = np.ones(len(values) - 1), np.flatnonzero(np.isfinite(values[:, 0]))
    padded = values[[valid[0], *valid, valid[-1]]]
    steps = np.abs(np.diff(padded, axis=0))[1:-1]
    wider = np.abs(padded[2:] - padded[:-2])
    lasting = np.minimum(steps, np.minimum(wider[1:], wider[:-1]))
    squares = np.maximum(lasting, passing * steps) ** 2 @ weights
    for early, late, square in zip(valid, valid[1:], squares):
        found[early:late] = 1 / (1 + square**3) + 1e-6
    return found


def spline(values, pins, links, days, hinges, stiffness, tension):
    """One band of one cell, by dense least squares."""
    steps = np.diff(days)
    slopes = np.diff(np.eye(len(days)), axis=0) / steps[:, None]
    bends, weights = np.diff(slopes, axis=0), ~hinges[1:-1] * 2 / (steps[1:] + steps[:-1])
    penalty = bends.T * weights * np.minimum(links[1:], links[:-1]) @ bends
    penalty += tension * slopes.T * steps * links @ slopes
    system = np.diag(np.isfinite(values) + pins + 1e-4) + stiffness * penalty
    return np.linalg.solve(system, np.nan_to_num(values))


def blurred(nodes, profile, known):
    def blur(image):
        return correlate(np.pad(image, SHIFT), np.outer(profile, profile), mode="constant")

    with np.errstate(invalid="ignore"):
        return np.array([blur(image * known) / blur(1.0 * known) for image in nodes])


def misfits(seen, coarse, weights):
    height, width = coarse.shape[2:]
    total, found = weights.sum(axis=0), []
    for top, left in SHIFTS + SHIFT + 1:
        errors = coarse - seen[..., top::3, left::3][..., :height, :width]
        shared = (weights * errors).sum(axis=0) / total
        own = (weights * (errors - shared) ** 2).sum(axis=0)
        found.append((own + 0.5 * np.minimum(total, 3) * shared**2).sum(axis=0))
    return np.stack(found, axis=-1)


def stencil(chances, profile):
    """Of one cell, far from any edge."""
    square = np.outer(profile, profile)
    moved = [np.pad(square, [(SHIFT + step, SHIFT - step) for step in shift]) for shift in SHIFTS]
    return np.tensordot(chances, moved, 1)


def observation_matrix(footprints):
    """(cells, nodes)."""
    height, width = footprints.shape[:2]
    matrix = np.zeros((height, width, 3 * height + 2 * REACH, 3 * width + 2 * REACH))
    for row, col in np.ndindex(height, width):
        top, left = 3 * row + 1, 3 * col + 1
        matrix[row, col, top : top + SIDE, left : left + SIDE] = footprints[row, col]
    return matrix[..., REACH:-REACH, REACH:-REACH].reshape(height * width, -1)


def node_covariances(scores, amplitude):
    places, scores = np.indices(amplitude.shape).reshape(2, -1), scores.reshape(len(scores), -1)
    distances, apart = (np.linalg.norm(x[..., None] - x[:, None], axis=0) for x in (places, scores))
    reach = np.minimum(distances / RANGE, 1)
    taper = 1 - 1.5 * reach + 0.5 * reach**3
    return np.outer(amplitude, amplitude) * taper * (1 / (1 + apart**2) ** 2 + UNLIKE)


def kriged_nodes(scores, amplitude, footprints, noise, cells):
    """Each cell's weight comes from the cells around it that have a finite noise."""
    sees, covariances = observation_matrix(footprints), node_covariances(scores, amplitude)
    system = sees @ covariances @ sees.T
    places, noise = np.indices(cells.shape).reshape(2, -1), noise.ravel()
    solved = np.zeros(cells.size)
    for cell in np.flatnonzero(np.isfinite(noise)):
        near = (np.abs(places - places[:, [cell]]).max(axis=0) <= NEAR) & np.isfinite(noise)
        local = system[np.ix_(near, near)] + np.diag(noise[near])
        solved[cell] = np.linalg.solve(local, cells.ravel()[near])[near[:cell].sum()]
    return (covariances @ sees.T @ solved).reshape(amplitude.shape)


def shared_out(changes, scores, amplitude, own, row, col, ratio):
    """One pixel's change. ``own`` holds its scores, then its amplitude."""
    centre = (np.array([row, col])[:, None, None] + 0.5) * 3 / ratio
    distances = np.abs(np.indices(amplitude.shape) + 0.5 - centre)
    apart = ((scores - own[:-1, None, None]) ** 2).sum(axis=0)
    weights = (np.maximum(1 - distances / 2, 0) ** 2).prod(axis=0) / (1 + apart) ** 2
    return own[-1] * (weights * changes / amplitude).sum() / (weights.sum() + 0.002)


def carried_in(errors, scores, row, col, radius):
    steps = np.indices(errors.shape[1:]) - np.array([row, col])[:, None, None]
    distances = np.maximum(np.hypot(*steps), 0.5)
    counts = np.where(np.abs(steps).max(axis=0) <= 2, 1, 4 * (steps % 2 == 0).all(axis=0))
    apart = 1 + 4 * ((scores - scores[:, [row]][:, :, [col]]) ** 2).sum(axis=0)
    weights = counts * np.maximum(1 / distances - 1 / radius, 0) ** 2 / apart**2
    weights = weights * np.isfinite(errors)
    return np.nansum(weights * errors, axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 0.02)
