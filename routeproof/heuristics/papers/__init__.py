"""The five papers' algorithms. Each page under docs/papers lists the choices made where its paper is silent."""
