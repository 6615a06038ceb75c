"""One term of the ring: its alphabet B, its bitmap D and its quarter of Ψ, in any codec."""
