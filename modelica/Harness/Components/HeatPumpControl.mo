within Harness.Components;
model HeatPumpControl "Control of a heat pump by a heating curve and degree minutes, with priority for hot water"
  extends Interfaces.PartialSampled;
  parameter Real TRooSet(unit="K", displayUnit="degC") = 293.95 "Room set-point" annotation (Dialog(group="Heating curve"));
  parameter Real sloCur(unit="1", min=0) "Slope of the heating curve" annotation (Dialog(group="Heating curve"));
  parameter Real dTCur(unit="K") = 0 "Parallel shift of the heating curve" annotation (Dialog(group="Heating curve"));
  parameter Real kRoo(unit="1", min=0) = 3 "Room influence: rise of the supply set-point for each kelvin that the room lacks" annotation (Dialog(group="Heating curve"));
  parameter Real THeaLim(unit="K", displayUnit="degC") = 289.15 "Heating limit" annotation (Dialog(group="Heating curve"));
  parameter Real tauOut(unit="s", min=60) = 10800 "Time constant with which the outdoor temperature is smoothed" annotation (Dialog(group="Heating curve"));
  parameter Real TSupMax(unit="K", displayUnit="degC") "Highest supply set-point" annotation (Dialog(group="Heating curve"));
  parameter Real dTNig(unit="K", min=0) = 0 "Night set-back of the room set-point" annotation (Dialog(group="Heating curve"));
  parameter Real tNig[2](each unit="s") = {79200,21600} "Times of day at which the night begins and ends" annotation (Dialog(group="Heating curve"));
  parameter Real TTanSet(unit="K", displayUnit="degC") = 326.15 "Set-point of the tank" annotation (Dialog(group="Hot water"));
  parameter Real dTTan(unit="K", min=0) = 6 "Hysteresis of the tank" annotation (Dialog(group="Hot water"));
  parameter Real TTanSetMax(unit="K", displayUnit="degC") "Highest set-point that the tank can reach" annotation (Dialog(group="Hot water"));
  parameter Real tTanBeg[3](each unit="s") = {0,0,0} "Times of day at which the periods for hot water begin" annotation (Dialog(group="Hot water"));
  parameter Real tTanEnd[3](each unit="s") = {86400,0,0} "Times of day at which they end" annotation (Dialog(group="Hot water"));
  parameter Real dTRooRai[2](each unit="K") = {1,2} "Rise of the room set-point in the states 3 and 4" annotation (Dialog(group="SG Ready"));
  parameter Real dTTanRai[2](each unit="K") = {5,7} "Rise of the tank's set-point in the states 3 and 4" annotation (Dialog(group="SG Ready"));
  parameter Real yMin(unit="1", min=0, max=1) = 0.2 "Minimum part load ratio" annotation (Dialog(group="Compressor"));
  parameter Real degSta(unit="K.min", min=0) = 60 "Degree minutes that are lacking when the compressor starts" annotation (Dialog(group="Compressor"));
  parameter Real degMax(unit="K.min", min=0) = 400 "Degree minutes that are lacking when the back-up heater helps" annotation (Dialog(group="Compressor"));
  parameter Real tOnMin(unit="s", min=0) = 600 "Shortest run" annotation (Dialog(group="Compressor"));
  parameter Real tOffMin(unit="s", min=0) = 600 "Shortest pause" annotation (Dialog(group="Compressor"));

  Interfaces.RealInput TOut(unit="K", displayUnit="degC") "Outdoor air temperature"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput TRoo(unit="K", displayUnit="degC") "Air temperature of the room with the sensor"
    annotation (Placement(transformation(extent={{-120,70},{-100,90}})));
  Interfaces.RealInput TTan(unit="K", displayUnit="degC") "Temperature of the tank"
    annotation (Placement(transformation(extent={{-120,60},{-100,80}})));
  Interfaces.RealInput TSup(unit="K", displayUnit="degC") "Supply temperature of the emitters"
    annotation (Placement(transformation(extent={{-120,50},{-100,70}})));
  Interfaces.RealInput TMea(unit="K", displayUnit="degC") "Mean temperature of the emitters"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealInput GSum(unit="W/K") "Conductance from the supply water to the emitters"
    annotation (Placement(transformation(extent={{-120,30},{-100,50}})));
  Interfaces.RealInput QMax_flow(unit="W") "Heating capacity"
    annotation (Placement(transformation(extent={{-120,20},{-100,40}})));
  Interfaces.RealInput QRooMax_flow(unit="W") "Most heat flow rate that the compressor may give to the emitters"
    annotation (Placement(transformation(extent={{-120,10},{-100,30}})));
  Interfaces.RealInput QTanMax_flow(unit="W") "Heat flow rate that it may give to the tank"
    annotation (Placement(transformation(extent={{-120,0},{-100,20}})));
  Interfaces.RealInput tDay(unit="s") "Time of day"
    annotation (Placement(transformation(extent={{-120,-10},{-100,10}})));
  Interfaces.RealInput use(unit="1") "1 while this control is in charge, and else 0"
    annotation (Placement(transformation(extent={{-120,-20},{-100,0}})));
  Interfaces.RealInput dTOff(unit="K") "Offset on the room set-point"
    annotation (Placement(transformation(extent={{-120,-30},{-100,-10}})));
  Interfaces.RealInput sgReady(unit="1") "State of SG Ready that is followed"
    annotation (Placement(transformation(extent={{-120,-40},{-100,-20}})));
  Interfaces.RealInput TSupExt(unit="K", displayUnit="degC") "External supply set-point"
    annotation (Placement(transformation(extent={{-120,-50},{-100,-30}})));
  Interfaces.RealInput useSupExt(unit="1") "1 if that replaces the heating curve"
    annotation (Placement(transformation(extent={{-120,-60},{-100,-40}})));
  Interfaces.RealInput TTanExt(unit="K", displayUnit="degC") "External set-point of the tank"
    annotation (Placement(transformation(extent={{-120,-70},{-100,-50}})));
  Interfaces.RealInput useTanExt(unit="1") "1 if that replaces TTanSet"
    annotation (Placement(transformation(extent={{-120,-80},{-100,-60}})));
  Interfaces.RealOutput on(unit="1", start=0, fixed=true) "1 while the compressor runs, and else 0"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
  Interfaces.RealOutput QRoo_flow(unit="W", start=0, fixed=true) "Heat flow rate from the compressor to the emitters"
    annotation (Placement(transformation(extent={{100,40},{120,60}})));
  Interfaces.RealOutput QTan_flow(unit="W", start=0, fixed=true) "Heat flow rate from the compressor to the tank"
    annotation (Placement(transformation(extent={{100,0},{120,20}})));
  Interfaces.RealOutput QBac_flow(unit="W", start=0, fixed=true) "Heat flow rate that is asked of the back-up heater"
    annotation (Placement(transformation(extent={{100,-40},{120,-20}})));
  Real TSmo(unit="K", displayUnit="degC", start=0, fixed=true) "Smoothed outdoor temperature; 0 until the first action";
  Real TSupSet(unit="K", displayUnit="degC", start=273.15, fixed=true) "Supply set-point; 0 degC while there is no heating";
  Real TTanAim(unit="K", displayUnit="degC", start=TTanSet, fixed=true) "Set-point of the tank that is in force";
  Real deg(unit="K.min", start=0, fixed=true) "Degree minutes, which are negative while the supply has been too cool";
  Real tSwi(unit="s", start=86400, fixed=true) "Time since the compressor last started or stopped, up to a day";
  Boolean hotWater(start=false, fixed=true) "Whether the tank calls for heat";
protected
  constant Real TOff(unit="K") = 273.15 "Supply set-point that stands for no heating";
  constant Real TExtMin(unit="K") = 293.15 "An external supply set-point below this stands for no heating";
  Real TRooAim(unit="K", start=TRooSet, fixed=true) "Room set-point that is in force";
  Real QDem_flow(unit="W", start=0, fixed=true) "Heat flow rate that would give the supply set-point";
  Boolean mayHeatTank(start=false, fixed=true);
  Boolean called(start=false, fixed=true) "Whether the compressor is called";

  function isWithin "Whether a time of day lies in a period, which may run through midnight"
    input Real t;
    input Real tBeg;
    input Real tEnd;
    output Boolean y;
  algorithm
    y := if tBeg <= tEnd then t >= tBeg and t < tEnd else t >= tBeg or t < tEnd;
  end isWithin;
equation
  when tick then
    TSmo = if pre(TSmo) <= 0 then TOut else pre(TSmo) + (TOut - pre(TSmo))*dt/tauOut;
    TRooAim = TRooSet + dTOff - (if isWithin(tDay, tNig[1], tNig[2]) then dTNig else 0)
      + (if sgReady > 3.5 then dTRooRai[2] elseif sgReady > 2.5 then dTRooRai[1] else 0);
    TSupSet = min(TSupMax,
      if useSupExt > 0.5 then (if TSupExt < TExtMin - 1e-9 then TOff else TSupExt)
      elseif TSmo >= THeaLim then TOff
      else TRooAim + dTCur + sloCur*(TRooAim - TSmo) + kRoo*(TRooAim - TRoo));

    TTanAim = min(TTanSetMax, (if useTanExt > 0.5 then TTanExt else TTanSet)
      + (if sgReady > 3.5 then dTTanRai[2] elseif sgReady > 2.5 then dTTanRai[1] else 0));
    mayHeatTank = useTanExt > 0.5 or sgReady > 2.5 or isWithin(tDay, tTanBeg[1], tTanEnd[1])
      or isWithin(tDay, tTanBeg[2], tTanEnd[2]) or isWithin(tDay, tTanBeg[3], tTanEnd[3]);
    hotWater = mayHeatTank and TTan < TTanAim - (if pre(hotWater) then 0 else dTTan);

    called = sgReady > 1.5 and (hotWater or (if pre(on) > 0.5 then pre(deg) < 0 else pre(deg) <= -degSta));
    on = if use < 0.5 or (if hotWater then QTanMax_flow else QRooMax_flow) <= 0 then 0
      elseif pre(tSwi) < (if pre(on) > 0.5 then tOnMin else tOffMin) then pre(on)
      elseif called then 1 else 0;
    tSwi = if abs(on - pre(on)) > 0.5 then dt else min(pre(tSwi) + dt, 86400);

    QTan_flow = if hotWater then on*QTanMax_flow else 0;
    QDem_flow = GSum*(TSupSet - TMea);
    QRoo_flow = if hotWater then 0 else on*min(max(QDem_flow, yMin*QMax_flow), QRooMax_flow);
    QBac_flow = if QRoo_flow > 0 and pre(deg) <= -degMax then max(QDem_flow - QMax_flow, 0) else 0;
  end when;
  when tick then
    // Rounding must not move the degree minutes while the supply is at its set-point.
    deg = if QTan_flow > 0 or abs(TSup - TSupSet) < 1e-9 then pre(deg) else min(max(pre(deg) + TSup - TSupSet, -degMax), 0);
  end when;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{-70,70},{-70,-70},{70,-70}}, color={64,64,64}),
      Line(points={{-70,50},{40,-30},{40,-70}}, color={191,0,0}, thickness=0.5),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>The control acts once a minute, and holds its heat flows for that minute.</p>
<ol>
<li>The supply set-point follows the smoothed outdoor temperature and one room, unless an external one replaces it.</li>
<li>A call for hot water begins when the tank is more than the hysteresis below its set-point, and ends when it reaches it.
The times for hot water do not bind an external set-point, or SG Ready's raised states.</li>
<li>The degree minutes sum the supply temperature less its set-point, except while the tank is heated. The compressor
starts when they have fallen to <code>-degSta</code>, or for hot water, and stops when they are back at 0.</li>
<li>It keeps its shortest run and pause, also in a block. A power limit that leaves too little stops it at once.</li>
<li>It heats either the tank or the emitters. Once the degree minutes are at <code>-degMax</code>, the back-up heater is
asked for what the capacity lacks.</li>
</ol>
</html>"));
end HeatPumpControl;
