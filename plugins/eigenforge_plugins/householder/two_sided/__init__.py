"""The Hessenberg and bidiagonal reductions: fused while the matrix fits in the cache."""
