package Events "Small buildings with events and memory, which need no library"
  partial model Rooms "Rooms that exchange no heat. Each gets its heat flow Q in a different way"
    parameter Integer n;
    input Real TOut(unit="K", start=278.15);
    output Real TZon[n](each unit="K", each start=293.15, each fixed=true);
    output Real PEle(unit="W") = sum(Q)/3;
    output Real EEle(unit="J", start=0, fixed=true);
    output Real QMax_flow(unit="W") = 8000*n;
    Real Q[n](each unit="W");
  equation
    for i in 1:n loop
      1e6*der(TZon[i]) = Q[i] + 100*(TOut - TZon[i]);
    end for;
    der(EEle) = PEle;
  end Rooms;

  model Delays
    extends Rooms(n=3);
    input Real QReq_flow[3](each unit="W", each start=0);
    Real TSup(start=293.15, fixed=true);
    Real QSup(start=0, fixed=true);
  equation
    4e4*der(TSup) = QReq_flow[1] - 400*(TSup - TZon[1]);
    Q[1] = delay(400*(TSup - TZon[1]), 600) "The delayed heat depends on the room that it heats";
    120*der(QSup) = QReq_flow[2] - QSup;
    Q[2] = delay(QSup, 130);
    Q[3] = delay(QReq_flow[3], 1000) "A jump is delayed";
  end Delays;

  model Switches
    extends Rooms(n=5);
    input Real QReq_flow[5](each unit="W", each start=0);
    Boolean backup(start=false, fixed=true);
    Boolean running(start=false, fixed=true);
    discrete Real since(start=-1e4, fixed=true);
    discrete Real held(start=0, fixed=true);
    Real sensor = (TZon[4] - 273.15)^2 "Only a condition depends on it";
    Boolean stove(start=false, fixed=true);
  equation
    backup = TZon[1] < 292.65 or pre(backup) and TZon[1] < 293.65;
    Q[1] = QReq_flow[1]/4 + (if backup then 3000 else 0);
    when QReq_flow[2] > 100 and not pre(running) and time >= pre(since) + 650 then
      running = true;
      since = time;
    elsewhen QReq_flow[2] <= 100 and pre(running) and time >= pre(since) + 1300 then
      running = false;
      since = time;
    end when;
    Q[2] = if running then max(QReq_flow[2], 2000) else 0 "A compressor with a minimum run time and rest time";
    when sample(10, 700) then
      held = QReq_flow[3];
    end when;
    Q[3] = held + (if time > 4000 and time < 4090 then 8000 else 0);
    when sensor < 19.5^2 then
      stove = true;
    elsewhen sensor > 21^2 then
      stove = false;
    end when;
    Q[4] = if stove then 6000 else 0;
    Q[5] = QReq_flow[5];
  end Switches;

  model Valve "A modulating heat pump that, once started, runs for 20 minutes at a quarter of its capacity or more"
    extends Rooms(n=1);
    input Real u(unit="1", min=0, max=1, start=0);
    output Real QHea_flow[1](each unit="W") = Q;
    Boolean running(start=false, fixed=true);
    discrete Real since(start=-1e4, fixed=true);
    Real pump = if u > 0 then 1 else 0;
    Real pumpTime(start=0, fixed=true);
    discrete Real starts(start=0, fixed=true);
  equation
    when u > 0.25 and not pre(running) then
      running = true;
      since = time;
      starts = pre(starts) + 1;
    elsewhen u < 0.1 and pre(running) and time >= pre(since) + 1200 then
      running = false;
      since = time;
      starts = pre(starts);
    end when;
    Q[1] = if running then 8000*max(u, 0.25) else 0;
    der(pumpTime) = pump;
  end Valve;

  model ArrayArguments "Every evaluation passes an array to a function, which takes memory from the FMU's pool"
    function total
      input Real x[:];
      input Real factor;
      output Real y;
    protected
      Real scaled[size(x, 1)] = x*factor;
    algorithm
      y := sum(scaled);
      annotation (Inline=false);
    end total;
    extends Rooms(n=1);
    input Real QReq_flow[1](each unit="W", each start=0);
    constant Real G[500] = fill(0.01, 500);
  equation
    Q[1] = QReq_flow[1] + total(G, TOut - TZon[1]);
  end ArrayArguments;
end Events;
