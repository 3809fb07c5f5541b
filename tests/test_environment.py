import numpy as np
import pytest

import harness

pytest.importorskip("gymnasium")
CASE = {"buildings": "low", "comfort": "adaptive", "days": 1}


@pytest.mark.filterwarnings("ignore:.*(render modes|symmetric and normalized)")
@pytest.mark.parametrize("scenario", ["office", "summer", "working-week"])
def test_gymnasiums_own_check(scenario):
    from gymnasium.utils.env_checker import check_env

    with harness.make_env(harness.load(scenario, days=1, set={"sensor.noise": 0.1}), forecast_steps=4) as env:
        check_env(env)


def test_a_policy_scores_as_the_same_controller_does_in_a_study():
    class Thermostat:
        def decide(self, observation):
            return (observation.temperature < observation.lower + 1) * 0.25 * observation.capacity

    expected = harness.run(harness.load(**CASE, controllers=[Thermostat()])).summary.iloc[0]
    with harness.make_env(harness.load(**CASE), comfort_price=0) as env:
        env.reset()
        rewards, ended = [], False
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
    with harness.make_env(scenario, forecast_steps=4) as env:
        assert episodes(env, *[None] * 5) == unseeded
