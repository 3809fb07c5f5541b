within Harness.Components;
model WaterCircuit "Water circuit that shares one supply temperature among emitters with thermostatic valves"
  extends Interfaces.PartialSampled;
  parameter Integer nZon(min=1) = 1 "Number of emitters";
  parameter Real G[nZon](each unit="W/K", each min=0) "Thermal conductance from the supply water to each emitter";
  parameter Real TVal(unit="K", displayUnit="degC") = 296.65 "Room temperature at which a valve has closed";

  Interfaces.RealInput TZon[nZon](each unit="K") "Air temperature of each zone"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput Q_flow(unit="W") "Heat flow rate into the water"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealInput use(unit="1") "1 while the circuit is in use, and 0 while another source heats the emitters"
    annotation (Placement(transformation(extent={{-120,0},{-100,20}})));
  Interfaces.RealOutput GSum(unit="W/K", start=0, fixed=true) "Sum of the conductances, as far as the valves are open"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
  Interfaces.RealOutput TMea(unit="K", displayUnit="degC", start=293.15, fixed=true) "Mean temperature of the emitters, weighted by those conductances"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput TSup(unit="K", displayUnit="degC", start=293.15, fixed=true) "Supply temperature"
    annotation (Placement(transformation(extent={{100,0},{120,20}})));
  Interfaces.HeatPort_b heaPor[nZon] "Heat ports for the emitters"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
  Real QHea_flow[nZon](each unit="W", each start=0, each fixed=true) "Heat flow rate into each emitter";
protected
  Real GOpe[nZon](each unit="W/K", each start=0, each fixed=true) "Each conductance, times the opening of its valve";
equation
  when tick then
    GOpe = {G[i]*(if i == 1 then 1 else min(max(TVal - TZon[i], 0), 1)) for i in 1:nZon};
    GSum = sum(GOpe);
    TMea = sum(GOpe[i]*heaPor[i].T for i in 1:nZon)/GSum;
  end when;
  when tick then
    TSup = TMea + Q_flow/GSum;
    QHea_flow = {use*GOpe[i]*(TSup - heaPor[i].T) for i in 1:nZon};
  end when;
  heaPor.Q_flow = -pre(QHea_flow);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{-70,50},{70,50},{70,-50},{-70,-50},{-70,50}}, color={0,0,255}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The first emitter has no valve. Each other valve closes over the last kelvin below <code>TVal</code>. The supply
temperature is the one at which the emitters together take the heat that enters the water. With no such heat, the water
still carries heat from the warmer emitters to the cooler ones. All flows are held for a minute.</p>
</html>"));
end WaterCircuit;
