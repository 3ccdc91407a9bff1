//! Division, sin, exp, softmax and any smooth function on secret-shared reals.
