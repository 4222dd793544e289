#!/usr/bin/python3
"""Usage: cylinder_scan.py SEED FILE.xyz

Stands in for a scanner: writes the points of one imperfect cylinder, misaligned, with noise and a fixture.
"""
import sys

import numpy as np

RADIUS, HEIGHT = 50.0, 50.0
SIGMA, LENGTH = 0.1, 15.0  # of the imperfection, whose correlation is exp(-r^2 / LENGTH^2)
NOISE = 0.01
POINTS, JAW_POINTS, WAVES = 1000, 150, 2000

random = np.random.default_rng(int(sys.argv[1]))
angle, z = random.uniform(0, 2 * np.pi, POINTS), random.uniform(0, HEIGHT, POINTS)
outward = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(POINTS)])
nominal = RADIUS * outward + np.outer(z, [0, 0, 1])

# A sum of waves whose wave vectors follow the kernel's spectrum, which is a normal law.
vectors = random.normal(0, np.sqrt(2) / LENGTH, (3, WAVES))
phases = random.uniform(0, 2 * np.pi, WAVES)
imperfection = SIGMA * np.sqrt(2 / WAVES) * np.cos(nominal @ vectors + phases).sum(axis=1)
wall = nominal + imperfection[:, None] * outward

# The tops of a chuck's three jaws, which reach outward from the wall.
angle = 2 * np.pi * random.integers(0, 3, JAW_POINTS) / 3 + random.uniform(-0.1, 0.1, JAW_POINTS)
radius = RADIUS + random.uniform(1.5, 15, JAW_POINTS)
jaws = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.full(JAW_POINTS, 2.0)])

points = np.vstack([wall, jaws])
points += random.normal(0, NOISE, points.shape)
cosine, sine = np.cos(np.radians(4)), np.sin(np.radians(4))
tilt = np.array([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]])
np.savetxt(sys.argv[2], points @ tilt.T + [3, -2, 1], fmt="%.4f")
