"""The roles that `inspect` guesses for the names that real models use, and the look-alikes that it must leave alone.

A signal is written as `name`, `name:unit` or `name:unit:description`. The expected roles are model-labelled.
"""

import itertools
import math
import random
import tomllib

import pytest

from harness.core.physical_units import unit_named
from harness.fmi.model_description import ModelDescription, Variable
from harness.plant.inspection.mapping_guess import guess_mapping
from harness.plant.inspection.scenario_template import scenario_template


def model(inputs=(), outputs=(), inner=()):
    variables = {}
    references = itertools.count()
    for causality, signals in {"input": inputs, "output": outputs, "local": inner}.items():
        for signal in signals.split() if isinstance(signals, str) else signals:
            name, unit, text = [*signal.split(":"), "", ""][:3]
            kind, unit = (unit, None) if unit == "Boolean" else ("Real", unit_named(unit) if unit else None)
            limits = -math.inf, math.inf
            variables[name] = Variable(name, next(references), kind, causality, True, None, unit, *limits, text)
    return ModelDescription("Model", "a test", 2, {}, variables, None, "")


def roles(*signals):
    return {key: " ".join(each.name for each in chosen) for key, chosen in guess_mapping(model(*signals)).roles.items()}


def table(text):
    """Rows of `role = signal, signal, …`, as (role, signal) pairs."""
    rows = [line.split(" = ") for line in text.strip().splitlines()]
    return [(role.strip(), signal) for role, signals in rows for signal in signals.split(", ")]


INPUTS = table("""
    outdoor_temperature = OAT, oat, OATemp, T_oa, Tout, T_outdoor, TAmb, Tamb, T_ambient, Text, Ext_T, Ta, Te, T_env
    outdoor_temperature = TDryBul, weaTDryBul, weaBus.TDryBul, TOda, TAirOut, outdoorTemperature, outside, temp_out
    outdoor_temperature = Site_Outdoor_Air_Drybulb_Temperature, T_aussen, Aussentemperatur, Außenlufttemperatur
    outdoor_temperature = Umgebungstemperatur, u::Outdoor air temperature, p::Ambient temperature, d:K:Outside air
    outdoor_temperature = wetter.T_aussen, d::Time-varying outdoor temperature
    irradiance = Rad_outdoor, outdoorRad, solrad, solRad, GHI, weaHGloHor, Ext_Irr, I_sol, Qsol, sunRad, G_glob, solar
    irradiance = globalIrradiation, Globalstrahlung, Solarstrahlung, q::Solar radiation, P::Global irradiance, G:W/m2
    irradiance = I::Irradiance (direct plus diffuse)
    heat_flow = Qflow, q_flow, Q_heat, Qh, heatingPower, Heizleistung, phi_h, u::Heating power, y::Heat flow to the room
    heat_flow = u::Heat supplied [kW], e::Heating power at this temperature, e::Heat to the room
    setpoint = Tset, TSetHea, TRooSet, T_sp, Z01_T_Thermostat_sp, HTGSETP_SCH:degC, Raumsolltemperatur, T_soll, setpoint
    setpoint = u::Zone temperature set-point, oveTSet_u:K, TSet:K:Room set-point for the water loop
    fraction = u, uHP, yVal, valvePosition, oveHeaPumY_u:1, conHeat:1, HPon:Boolean, Ventilstellung, p::Valve opening
    fraction = q::Part load ratio of the compressor, u::Input to the plant, u:1:Normalised mass flow, p::Control signal
    gains = Qint, internalGains, Q_occ, q::Internal heat gain
""")
NOT_INPUTS = table("""
    outdoor_temperature = TWatOut, T_outlet, TDewPoi, weaTWetBul, weaTBlaSky:K, TGround, T_adj1, T_a_supply, T_ext_wall
    outdoor_temperature = Te::Evaporator temperature, Tout::Outlet water temperature, Ext_RH, CO2_outdoor, TRoom, boat
    outdoor_temperature = Vorlauftemperatur, t::Time, T::Torque, dT_out
    irradiance = HDifHor:W/m2, weaHDirNor, HHorIR:W/m2, DNI, intRad:W/m2, radiator, Q_rad, T_sol, T_rad_out, solZen
    irradiance = weaSolTim::Global horizontal radiation, Diffusstrahlung, solenoid, T_soll, solarGain, I_south:W/m2
    heat_flow = p::Electricity price, P::Pressure, q::Air flow rate, Q_solar:W, Bd_Pw_Bat_sp, P_pv:W, m_flow, pAtm
    heat_flow = quality, Q_max:W
    setpoint = TSupSet, T_Tank_sp, Bd_T_HP_sp, TSet:K:Supply water set-point, CO2Set, Vorlaufsolltemperatur, offset
    fraction = relHum:1, nTot:1, windowOpening, oveFan_u:1, uValveDHW, yShade, value, mode, oveTSet_activate:Boolean
    fraction = u::Wind speed, damperPosition
""")
OUTPUTS = table("""
    zone_temperature = T, Ti, Tzone, T_air, TRoo, temRoom, temRoo.T, reaTZon_y, Z01_T, wesTdb, T_db, ZAT, T_firstFloor
    zone_temperature = Zone_Mean_Air_Temperature, indoorTemperature, Raumtemperatur, T_innen, p::Room temperature
    zone_temperature = T_masterBedroom, T_Erdgeschoss, T::Conditioned space
    power = heaPum.P, heaPum.P:W, hp.P, reaPHeaPum_y:W, Pel, P_el_kW, PHP, HVAC_Pw_HP, Ptot, Phvac, compressorPower
    power = Facility_Total_HVAC_Electricity_Demand_Rate:W, elektrischeLeistung, P_WP, Q::Electric power, elec
    energy = E, Eel, E_el_kWh, heatPumpEnergy, p::Electric energy, Stromverbrauch:kWh
    delivered_heat = heaPum.QCon_flow:W, Qheat, Q_rad, heatingPower, Heizleistung, P_th, P::Thermal power, QCond:W
    delivered_heat = P:W:Heat delivered by the heat pump
    capacity = Qmax, availableHeat:W
""")
NOT_OUTPUTS = table("""
    zone_temperature = TSup, temRet.T, Ext_T, OAT, T_wall, temHP, Z01_T_Thermostat_sp_out, T::Tank temperature, TZonRad
    zone_temperature = Ruecklauftemperatur, Rücklauftemperatur, t::Time, Z01_RH
    power = p::Pressure, p::Running bill, P::Thermal power, P_th, heatingPower, Ext_P, price, P_pv, Fa_Pw_Prod, P_light
    power = heaPum.COP, heaPum.QCon_flow:W, heaPum.p:Pa, PMV, Pmax:W, P:W:Heat delivered by the heat pump, energyPrice
    power = PFan:W, pumHeaPum.P:W:Electrical power consumed
    energy = energyCost, E_heat, E_stored:J, Z01_E_Appl, Fa_E_Light, e::Temperature error, E:J:Thermal energy
    delivered_heat = heaPum.QEva_flow:W, Q_loss, sunHea.Q_flow:W, Q_int, heaPum.P:W, Q::Electric power
""")


@pytest.mark.parametrize(("role", "signal"), INPUTS)
def test_an_input_is_recognised(role, signal):
    """Two nameless temperatures stand beside it, so that it is not taken merely for being the only one."""
    assert roles(["x1:K", "x2:K", signal], ["TZon:K"]) == {"zone_temperature": "TZon", role: signal.split(":")[0]}


@pytest.mark.parametrize(("role", "signal"), NOT_INPUTS)
def test_an_input_that_only_resembles_a_role_is_left_alone(role, signal):
    assert role not in roles([signal], ["TZon:K"])


@pytest.mark.parametrize(("role", "signal"), OUTPUTS)
def test_an_output_is_recognised(role, signal):
    assert roles([], [signal, "x:m"]) == {role: signal.split(":")[0]}


@pytest.mark.parametrize(("role", "signal"), NOT_OUTPUTS)
def test_an_output_that_only_resembles_a_role_is_left_alone(role, signal):
    assert role not in roles([], [signal, "x:m"])


MODELS = {
    "a library heat pump with no outputs of its own": (
        "u",
        "y",
        "TOut.T:K temRoo.T:K temRoo.T_start:K pumHeaPum.P:W heaPum.QEva_flow:W heaPum.QCon_flow:W heaPum.P:W",
        {"fraction": "u", "zone_temperature": "temRoo.T", "power": "heaPum.P", "delivered_heat": "heaPum.QCon_flow"},
    ),
    "a whole weather bus": (
        "weaTDewPoi weaTBlaSky weaHDifHor weaHDirNor weaHHorIR weaHGloHor weaTDryBul weaRelHum:1 conHeat:1",
        "Tdb:K Phvac:W Ptot:W",
        "",
        {"outdoor_temperature": "weaTDryBul", "irradiance": "weaHGloHor", "fraction": "conHeat"}
        | {"zone_temperature": "Tdb", "power": "Ptot"},
    ),
    "a grey-box model in single letters": (
        "Ta Ph solrad",
        "Ti Te Th",
        "",
        {"outdoor_temperature": "Ta", "heat_flow": "Ph", "irradiance": "solrad", "zone_temperature": "Ti"},
    ),
    "the same with subscripts, and P for electric beside Q for heat": (
        "T_a phi_h I_s",
        "T_i T_m PHea:W QHea:W",
        "",
        {"outdoor_temperature": "T_a", "heat_flow": "phi_h", "irradiance": "I_s", "zone_temperature": "T_i"}
        | {"power": "PHea", "delivered_heat": "QHea"},
    ),
    "a building with its own weather and other meters": (
        "Z01_T_Thermostat_sp Bd_T_HP_sp P1_T_Tank_sp Bd_Pw_Bat_sp",
        "Ext_T Ext_P Ext_Irr Z01_T Z01_RH Z01_E_Appl P1_T_Tank Fa_Pw_All Fa_Pw_Prod HVAC_Pw_HP Fa_E_All",
        "",
        {"setpoint": "Z01_T_Thermostat_sp", "zone_temperature": "Z01_T", "power": "HVAC_Pw_HP"}
        | {"outdoor_temperature": "Ext_T", "irradiance": "Ext_Irr"},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_whole_model_is_mapped_in_whatever_order_it_declares_its_signals(name):
    *signals, expected = MODELS[name]
    shuffle = random.Random(0).sample
    for _ in range(10):
        assert roles(*(shuffle(each.split(), len(each.split())) for each in signals)) == expected


def test_the_heat_pumps_power_is_added_to_its_fans_and_pumps_but_not_to_the_lights():
    outputs = ["P_light:W:Electric power", "reaPFan_y:W:Electric power", "reaPHeaPum_y:W", "reaPPumEmi_y:W"]
    assert set(roles([], outputs)["power"].split()) == {"reaPFan_y", "reaPHeaPum_y", "reaPPumEmi_y"}


@pytest.mark.parametrize(
    ("inputs", "outputs", "role", "expected"),
    [
        ("valve_bed valve_bath", "T_bath T_bed", "fraction", "valve_bath valve_bed"),
        ("Z10_T_sp Z01_T_sp Z02_T_sp", "Z01_T Z02_T Z10_T", "setpoint", "Z01_T_sp Z02_T_sp Z10_T_sp"),
        ("u_b u_a", "T_a T_b", "fraction", "u_a u_b"),
        ("Q2 Q1", "T_north T_south", "heat_flow", "Q2 Q1"),
    ],
)
def test_each_zone_gets_the_input_that_shares_its_name(inputs, outputs, role, expected):
    assert roles(inputs, outputs)[role] == expected


def test_a_boptest_input_is_switched_on_and_the_others_are_not():
    description = model("oveHeaPumY_u:1 oveHeaPumY_activate:Boolean oveFan_u:1 oveFan_activate:Boolean", "reaTZon_y:K")
    building = tomllib.loads(scenario_template("b", {}, description, guess_mapping(description)))["buildings"]["b"]
    assert building["fraction"] == "oveHeaPumY_u"
    assert building["inputs"] == {"oveHeaPumY_activate": True, "oveFan_u": 0, "oveFan_activate": False}


WEATHER = (
    "windSpeed weaWinDir relHum Ext_RH HDifHor DNI I_south:W/m2 TBlaSky TDewPoi cloudCover T_ambient2 Q_solar:W rad"
)
NOT_WEATHER = "windowOpening TGround price N_occ CO2_outdoor RH_room T_adj1 intRad:W/m2 outdoorAirDamper:1 m_flow TSup"


@pytest.mark.parametrize("signal", [*WEATHER.split(), "x::Wind speed", "Luftfeuchte", *NOT_WEATHER.split()])
def test_an_input_that_is_held_constant_gets_a_warning_if_it_looks_like_weather(signal):
    caveats = guess_mapping(model(["TOut:K", "HGloHor:W/m2", "QReq_flow:W", signal], "TZon:K")).caveats
    warned = [] if signal in NOT_WEATHER.split() else [signal.split(":")[0]]
    assert [doubt.partition(" looks like weather")[0] for doubt in caveats] == warned


@pytest.mark.parametrize(
    ("output", "inner", "is_taken", "doubt"),
    [
        ("p", "der(p)", False, "integrates it"),
        ("p", "", True, "Only the letter"),
        ("p:W", "der(p)", True, None),
        ("Pel", "der(Pel)", True, None),
    ],
)
def test_a_power_that_rests_on_one_letter_is_doubted(output, inner, is_taken, doubt):
    guessed = guess_mapping(model([], ["T:K", output], inner))
    assert ("power" in guessed.roles) == is_taken
    assert [doubt in each for each in guessed.caveats] == ([True] if doubt else [])


def test_a_second_heat_pump_is_not_left_out_in_silence():
    guessed = guess_mapping(model("u", "T:K", "heaPum1.P:W heaPum2.P:W"))
    assert "heaPum2.P is left out" in guessed.caveats[0]


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        ("thermostatDayZon_TSet thermostatNigZon_TSet", "dayZon_TRooAir nightZon_TRooAir"),
        ("yValLiv yValBed yValBat", "TLiv TBed TBat"),
        ("uBth uKit uLivingRoom", "T_bath T_kitchen T_living"),
        ("u_n u_s", "T_north T_south"),
        ("uBed uBed2 uBath", "TBed TBed2 TBath"),
        ("floor1.room2.u floor2.room1.u floor1.room1.u", "fl1.zone2.T fl2.zone1.T fl1.zone1.T"),
        ("u[1] u[2]", "T1 T2"),
        (["u2:1:Valve of the attic", "u1:1:Valve of the kitchen"], "T_attic T_kitchen"),
    ],
)
def test_names_settle_the_pairs_in_any_order(inputs, outputs):
    inputs = inputs.split() if isinstance(inputs, str) else inputs
    right = dict(zip(outputs.split(), (each.split(":")[0] for each in inputs), strict=True))
    for shuffled in itertools.permutations(inputs):
        guessed = guess_mapping(model(shuffled, outputs.split()[::-1]))
        zones, controls = (
            [variable.name for each in guessed.roles[key] for variable in each.variables]
            for key in ("zone_temperature", guessed.kind)
        )
        assert dict(zip(zones, controls, strict=True)) == right
        assert not guessed.warnings


@pytest.mark.parametrize(
    ("inputs", "outputs", "pairs"),
    [
        ("Q1 Q2", "T_north T_south", "Q1 with T_north, Q2 with T_south."),
        ("u1 u0", "T1 T2", "u0 with T1, u1 with T2."),
        ("uHall uKitchen", "TKitchen TAttic", "uHall with TAttic."),
        ("QReq_flow[1]:W QReq_flow[2]:W", "T_north T_south", "QReq_flow[1] with T_north, QReq_flow[2] with T_south."),
    ],
)
def test_pairs_that_rest_on_the_order_are_marked(inputs, outputs, pairs):
    description = model(inputs, outputs)
    guessed = guess_mapping(description)
    assert f"their order pairs {pairs}" in guessed.warnings[0]
    assert "CHECK THE ORDER" in scenario_template("b", {}, description, guessed)


def test_a_supply_temperature_goes_with_the_zones_valves_and_a_description_orders_an_array():
    inputs = "TSupSet:K yValBat:1 yValLiv:1 yValMix:1"
    heat = [f"QRad[{index}]:W:Heat into the radiators of living room and bathroom" for index in (1, 2)]
    assert roles(inputs, ["TBat:K", "TLiv:K", *heat]) == {
        "zone_temperature": "TBat TLiv",
        "fraction": "yValBat yValLiv",
        "supply_temperature": "TSupSet",
        "delivered_heat": "QRad[2] QRad[1]",
    }


@pytest.mark.parametrize(
    ("outputs", "billed"),
    [
        ("PelHeaPum, PelRod, PelPump", "PelHeaPum PelRod PelPump"),
        ("PelHeaPum, PRod::Power of the heating rod", "PelHeaPum PRod"),
        ("PHeaPum, PelRod", "PHeaPum PelRod"),
        ("P_WP, P_Heizstab", "P_WP P_Heizstab"),
        ("PelHeaPum, P2::Electric power of the immersion heater", "PelHeaPum P2"),
        ("PelHeaPum, PelRod, QRod", "PelHeaPum PelRod"),
        ("PelHeaPum, PelRod, PelTot", "PelTot"),
        ("PelHeaPum, PelRod, Pel::Total electric power", "Pel"),
        ("PelHeaPum, PelRod, Pel::Electric power of the heat pump and the rod", "Pel"),
        ("PelHeaPum::Electric power including the backup heater, PelRod, PelPump", "PelHeaPum PelPump"),
        ("PelHeaPum::Electric power without the backup heater, PelRod", "PelHeaPum PelRod"),
        ("PelHeaPumTot, PelHeaPumFan, PelCompressor, PelRod", "PelHeaPumTot PelRod"),
        ("PelHeaPum, PelCompressor, PelRod", "PelHeaPum PelRod"),
        ("PelHeaPum1, PelHeaPum2, PelHeaPumTot", "PelHeaPumTot"),
    ],
)
def test_the_bill_counts_each_load_once(outputs, billed):
    signals = [each.replace("::", ":W:") if "::" in each else f"{each}:W" for each in outputs.split(", ")]
    guessed = guess_mapping(model([], signals))
    assert [each.name for each in guessed.roles["power"]] == billed.split()
    assert not guessed.warnings


def test_a_meter_that_may_be_a_total_is_named():
    guessed = guess_mapping(model([], "Pel:W PelHeaPum:W PelRod:W"))
    assert [each.name for each in guessed.roles["power"]] == ["PelHeaPum", "PelRod"]
    assert guessed.warnings[0].startswith("The bill leaves out Pel,")


def test_energy_meters_are_used_only_if_they_miss_no_load():
    assert "energy" not in roles([], "PelHeaPum:W PelRod:W EelHeaPum:J")
    assert roles([], "PelHeaPum:W PelRod:W EelHeaPum:J EelRod:J")["energy"] == "EelHeaPum EelRod"


def test_an_inner_rod_is_billed_too():
    assert roles("u", "T:K", "heaPum.P:W rod.P:W rod.Q_flow:W")["power"] == "heaPum.P rod.P"


@pytest.mark.parametrize(
    ("output", "is_negative"),
    [
        ("Q_flow:W:Heat input into the water", True),
        ("rad.Q_flow:W:Heat input into the fluid", True),
        ("Q:W:Heat flow, negative when heating", True),
        ("heaPum.QCon_flow:W:Heat input into the water", False),
        ("QRad:W:Heat flow into the room", False),
    ],
)
def test_a_description_tells_the_sign_of_the_heat(output, is_negative):
    description = model(["TSupSet:K"], ["TRoo:K", output])
    (building,) = tomllib.loads(scenario_template("b", {}, description, guess_mapping(description)))[
        "buildings"
    ].values()
    name = output.split(":")[0]
    assert building["delivered_heat"] == ({"name": name, "scale": -1} if is_negative else name)
