"""The public calls that write stores or compile kernels."""
