"""QR by Gram-Schmidt orthogonalization."""

import eigenforge as ef


@ef.hookimpl
def eigenforge_transformations() -> list[ef.Transformation]:
    return [
        ef.Transformation(
            name=f"gram-schmidt-{variant}",
            problem="qr",
            function=f"{__name__}.orthogonalize:{variant}",
            summary=f"{variant.capitalize()} Gram-Schmidt; Q loses orthogonality like {growth}.",
            options={"reorthogonalize": ef.Option(False, "Project twice, which keeps Q unitary.")},
            loses_orthogonality=True,
        )
        for variant, growth in [("classical", "κ²"), ("modified", "κ")]
    ]
