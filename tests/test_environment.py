import contextlib
import copy
import pickle

import numpy as np
import pytest

import harness
from tests.home.homes import data_file, loaded

pytest.importorskip("gymnasium")
CASE = {"buildings": "low", "comfort": "adaptive", "days": 1}


@pytest.mark.filterwarnings("ignore:.*(render modes|symmetric and normalized)")
@pytest.mark.parametrize("scenario", ["office", "summer", "working-week"])
def test_gymnasiums_own_check(scenario):
    from gymnasium.utils.env_checker import check_env

    with harness.make_env(harness.load(scenario, days=1, set={"sensor.noise": 0.1}), forecast_steps=4) as env:
        check_env(env)


@pytest.mark.slow
def test_a_policy_scores_as_the_same_controller_does_in_a_study():
    class Thermostat:
        def decide(self, observation):
            return (observation.temperature < observation.lower + 1) * 0.25 * observation.capacity

    expected = harness.run(harness.load(**CASE, controllers=[Thermostat()])).summary.iloc[0]
    with harness.make_env(harness.load(**CASE), comfort_price=0) as env:
        env.reset()
        rewards = []
        ended = False
        while not ended:
            action = Thermostat().decide(env.observation) / env.observation.capacity
            _, reward, _, ended, info = env.step(action.astype(np.float32))
            rewards.append(reward)
        with pytest.raises(harness.RunError, match="reset"):
            env.step(action)
    assert len(rewards) == 96 and expected.energy_kwh > 0 and -sum(rewards) == pytest.approx(expected.cost_eur)
    assert info["kpis"] == pytest.approx({key: expected[key] for key in info["kpis"]}, nan_ok=True)


def episodes(env, *seeds):
    """The first observation of each episode: a room's measured temperature, and the outdoor forecast."""
    firsts = [env.reset(seed=seed)[0] for seed in seeds]
    return [each[0] for each in firsts], [each[3 * 5 + 8 + 3] for each in firsts]


@pytest.mark.parametrize("period", [{"period.days": 1}, {"period.days": 2, "period.restart": "1d"}])
def test_reset_without_a_seed_continues_the_random_stream(period):
    noisy = {"sensor.noise": 0.3, "forecast.weather": "high"}
    scenario = harness.load(buildings="low", comfort="base", set=noisy | period)
    with harness.make_env(scenario, forecast_steps=4) as env:
        unseeded = episodes(env, *[None] * 5)
        seeded, again, other = (episodes(env, seed, *[None] * 4) for seed in (7, 7, 8))
    assert seeded == again
    for quantity in (0, 1):
        assert len({*unseeded[quantity], *seeded[quantity], *other[quantity]}) == 15


NOISY = {"sensor.noise": 0.3, "period.days": 3, "period.restart": "1d"}
COPIERS = [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]


def noisy_env(**changes):
    return harness.make_env(harness.load(buildings="low", comfort="base", set=NOISY | changes))


def first_reading(env, seed=None):
    with env:
        return env.reset(seed=seed)[0][:5].tobytes()


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("resets", [0, 1])
def test_unseeded_copies_have_noise_of_their_own(copier, resets):
    original = noisy_env()
    for _ in range(resets):
        original.reset()

    readings = [first_reading(env) for env in (copier(original), copier(original), original, noisy_env())]
    assert len(set(readings)) == 4


@pytest.mark.parametrize("copier", COPIERS)
def test_seeded_copies_go_on_alike(copier):
    original = noisy_env()
    original.reset(seed=3)
    twin = copier(original)

    assert [first_reading(twin) for _ in range(4)] == [first_reading(original) for _ in range(4)]


def test_a_seed_in_the_scenario_makes_an_environment_reproducible():
    first, again, other = (first_reading(noisy_env(**{"sensor.seed": seed})) for seed in (0, 0, 1))
    assert first == again != other


def test_the_members_of_a_vector_environment_differ():
    from gymnasium.vector import SyncVectorEnv

    with contextlib.closing(SyncVectorEnv([noisy_env] * 2)) as envs:
        unseeded, seeded, again = (envs.reset(seed=seed)[0] for seed in (None, 5, 5))

    assert unseeded[0, 0] != unseeded[1, 0]
    assert seeded[0, 0] != seeded[1, 0]
    assert np.array_equal(seeded, again)


def test_the_battery_takes_part_in_the_warm_up(tmp_path):
    """A deficit of at least 1 kW takes more than the initial 5 kWh in a day."""
    file = data_file(tmp_path, days=3, pv_w=0, household_w=1000)
    with harness.make_env(loaded({"period.warm_up": "1d"}, "home-solar", data=file)) as env:
        env.reset()
        assert env.observation.battery_charge == pytest.approx(0, abs=1)
