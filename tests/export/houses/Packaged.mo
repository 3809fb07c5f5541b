package Packaged "Types, constants, an enumeration, inheritance and inner/outer"
  constant Real zeroCelsius = 273.15;
  package Types
    type Temperature = Real(unit="K", start=zeroCelsius + 20);
    type Side = enumeration(south, north);
  end Types;
  model Weather
    Real T, H;
  end Weather;
  partial model Node
    parameter Real C;
    Types.Temperature T(fixed=true);
    Real gain;
  equation
    C*der(T) = gain;
  end Node;
  model Room
    import Packaged.Types.Side;
    parameter Side side;
    parameter Real UA;
    extends Node(C=if side == Side.south then 2e6 else 3e6);
    outer Weather weather;
    input Real Q;
  equation
    gain = UA*(weather.T - T) + (if side == Side.south then 2 else 1)*weather.H + Q;
  end Room;
  model House
    input Real TOut, HGloHor, QReq_flow[2];
    output Real TZon[2], PEle;
    parameter Real leak = 1 "Factor on the losses to outdoors";
    inner Weather weather(T=TOut, H=HGloHor);
    Room a(side=Types.Side.south, UA=60*leak, Q=Q[1] + 40*(b.T - a.T));
    Room b(side=Types.Side.north, UA=80*leak, Q=Q[2] + 40*(a.T - b.T));
  protected
    Real Q[2] = {min(max(QReq_flow[i], 0), 3000) for i in 1:2};
  equation
    TZon = {a.T, b.T};
    PEle = sum(Q)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
  end House;
end Packaged;
