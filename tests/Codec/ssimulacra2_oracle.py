"""Prints the oracle's SSIMULACRA2 score of two pictures."""

import sys

import perceptual

print(perceptual.ssimulacra2(perceptual.read(sys.argv[1]), perceptual.read(sys.argv[2])))
