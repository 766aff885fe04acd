"""Prints the thicknesses that `make_robust` gives a project. `yields` runs it on an old release."""

import json
import sys

import thinfilm_core as tf

if __name__ == "__main__":
    design, errors = tf.load_result(sys.argv[1]), tf.CoaterErrors(**json.loads(sys.argv[2]))
    print(tf.make_robust(design, errors, continuous=True).stack.thicknesses_nm.tolist())
