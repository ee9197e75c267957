import pytest

from routeproof import (
    generate,
)
from routeproof.instances.generator import FEATURES, random_features
from routeproof.instances.native import fingerprint


@pytest.mark.parametrize("feature", FEATURES)
def test_the_generator_is_seeded_and_each_feature_changes_the_instance(feature):
    def drawn(features, seed):
        return fingerprint(generate(6, features, seed=seed))

    assert drawn([feature], 1) == drawn([feature], 1)
    assert len({drawn([feature], 1), drawn([feature], 2), drawn([], 1)}) == 3


def test_mixtures_cover_every_feature():
    assert {feature for seed in range(100) for feature in random_features(seed)} == set(FEATURES)
