within Harness.Buildings;
model InstalledHome "Home whose heat pump runs its own control, and takes the inputs that real ones do"
  extends Interfaces.PartialHome;
  extends Interfaces.PartialSampled;

  parameter Real TRooSet(unit="K", displayUnit="degC") = 293.95 "Room set-point"
    annotation (Dialog(group="Heating curve"));
  parameter Real sloCur(unit="1", min=0) = 0.33 "Slope of the heating curve"
    annotation (Dialog(group="Heating curve"));
  parameter Real dTCur(unit="K") = 0 "Parallel shift of the heating curve"
    annotation (Dialog(group="Heating curve"));
  parameter Real kRoo(unit="1", min=0) = 3 "Room influence: rise of the supply set-point for each kelvin that the room lacks"
    annotation (Dialog(group="Heating curve"));
  parameter Real THeaLim(unit="K", displayUnit="degC") = 289.15 "Heating limit"
    annotation (Dialog(group="Heating curve"));
  parameter Real tauOut(unit="s", min=60) = 10800 "Time constant with which the outdoor temperature is smoothed"
    annotation (Dialog(group="Heating curve"));
  parameter Real dTNig(unit="K", min=0) = 0 "Night set-back of the room set-point"
    annotation (Dialog(group="Heating curve"));
  parameter Real tNig[2](each unit="s") = {79200,21600} "Times of day at which the night begins and ends"
    annotation (Dialog(group="Heating curve"));
  parameter Real TTanSet(unit="K", displayUnit="degC") = 326.15 "Set-point of the tank"
    annotation (Dialog(group="Hot water"));
  parameter Real dTTan(unit="K", min=0) = 6 "Hysteresis of the tank"
    annotation (Dialog(group="Hot water"));
  parameter Real tTanBeg[3](each unit="s") = {0,0,0} "Times of day at which the periods for hot water begin"
    annotation (Dialog(group="Hot water"));
  parameter Real tTanEnd[3](each unit="s") = {86400,0,0} "Times of day at which they end"
    annotation (Dialog(group="Hot water"));
  parameter Real dTRooRai[2](each unit="K") = {1,2} "Rise of the room set-point in the states 3 and 4"
    annotation (Dialog(group="SG Ready"));
  parameter Real dTTanRai[2](each unit="K") = {5,7} "Rise of the tank's set-point in the states 3 and 4"
    annotation (Dialog(group="SG Ready"));
  parameter Real degSta(unit="K.min", min=0) = 60 "Degree minutes that are lacking when the compressor starts"
    annotation (Dialog(group="Compressor"));
  parameter Real degMax(unit="K.min", min=0) = 400 "Degree minutes that are lacking when the back-up heater helps"
    annotation (Dialog(group="Compressor"));
  parameter Real tOnMin(unit="s", min=0) = 600 "Shortest run"
    annotation (Dialog(group="Compressor"));
  parameter Real tOffMin(unit="s", min=0) = 600 "Shortest pause"
    annotation (Dialog(group="Compressor"));
  parameter Real tBloMax(unit="s", min=0) = 7200 "Longest block"
    annotation (Dialog(group="SG Ready"));
  parameter Real tDayMax(unit="s", min=0) = 21600 "Most time that is blocked in a calendar day"
    annotation (Dialog(group="SG Ready"));
  parameter Real yTan(unit="1", min=0, max=1) = 0.5 "Share of the capacity with which the tank is heated"
    annotation (Dialog(group="Hot water"));
  parameter Real QBacRat_flow(unit="W", min=0) = 3000 "Rated heat output of the back-up heater"
    annotation (Dialog(group="Compressor"));
  parameter Real PSta(unit="W", min=0) = 15 "Standby power"
    annotation (Dialog(group="Compressor"));
  parameter Real tSta(unit="s", min=0) = 60 "Time at the minimum part load whose electricity a start wastes"
    annotation (Dialog(group="Compressor"));
  parameter Real TVal(unit="K", displayUnit="degC") = 296.65 "Room temperature at which the valves of all zones but the first have closed"
    annotation (Dialog(group="Occupants"));
  parameter Real TWin(unit="K", displayUnit="degC") = 297.15 "Room temperature above which the windows are opened"
    annotation (Dialog(group="Occupants"));
  parameter Real uWin(unit="W/(m2.K)", min=0) = 2 "Conductance of the open windows for each square metre of floor"
    annotation (Dialog(group="Occupants"));
  parameter Real qInt_flow(unit="W/m2", min=0) = 3 "Internal gains for each square metre of floor"
    annotation (Dialog(group="Occupants"));

  Interfaces.RealInput supply_temperature(unit="K", displayUnit="degC", min=273.15, max=373.15, start=273.15) "Supply set-point in place of the heating curve; below 20 degC there is no heating"
    annotation (Placement(transformation(extent={{-100,100},{-80,120}})));
  Interfaces.RealInput use_supply_temperature(unit="1", min=0, max=1, start=0) "1 if supply_temperature is in force"
    annotation (Placement(transformation(extent={{-78,100},{-58,120}})));
  Interfaces.RealInput setpoint_offset(unit="K", min=-3, max=3, start=0) "Offset on the room set-point"
    annotation (Placement(transformation(extent={{-56,100},{-36,120}})));
  Interfaces.RealInput sg_ready(unit="1", min=1, max=4, start=2) "State of SG Ready: 1 blocked, 2 normal, 3 raised, 4 raised further"
    annotation (Placement(transformation(extent={{-34,100},{-14,120}})));
  Interfaces.RealInput tank_setpoint(unit="K", displayUnit="degC", min=313.15, max=333.15, start=326.15) "Set-point of the tank in place of TTanSet"
    annotation (Placement(transformation(extent={{-12,100},{8,120}})));
  Interfaces.RealInput use_tank_setpoint(unit="1", min=0, max=1, start=0) "1 if tank_setpoint is in force"
    annotation (Placement(transformation(extent={{10,100},{30,120}})));
  Interfaces.RealInput use_heat_flow(unit="1", min=0, max=1, start=0) "1 if the requested heat flows replace the control and the water circuit"
    annotation (Placement(transformation(extent={{32,100},{52,120}})));
  Interfaces.RealInput PLim(unit="W", min=0, start=1e9) "Power limit"
    annotation (Placement(transformation(extent={{54,100},{74,120}})));
  Interfaces.RealInput tDay(unit="s", start=0) "Time of day, which the model counts on until it is set to another value"
    annotation (Placement(transformation(extent={{76,100},{96,120}})));
  Interfaces.RealOutput EHea[nZon](each unit="J") "Heat delivered to each emitter since the start"
    annotation (Placement(transformation(extent={{10,-110},{30,-90}})));
  Interfaces.RealOutput ETan(unit="J") "Heat delivered to the tank since the start"
    annotation (Placement(transformation(extent={{35,-110},{55,-90}})));
  Interfaces.RealOutput TSupInt(unit="K.s") "Integral of the emitters' supply temperature over time"
    annotation (Placement(transformation(extent={{60,-110},{80,-90}})));
  Interfaces.RealOutput TSup(unit="K", displayUnit="degC") "Supply temperature of the emitters"
    annotation (Placement(transformation(extent={{100,45},{120,59}})));
  Interfaces.RealOutput TSupSet(unit="K", displayUnit="degC") "Supply set-point that is in force"
    annotation (Placement(transformation(extent={{100,30},{120,44}})));
  Interfaces.RealOutput nSta(unit="1") "Number of starts of the compressor so far"
    annotation (Placement(transformation(extent={{100,15},{120,29}})));
  Interfaces.RealOutput EBac(unit="J") "Electric energy of the back-up heater since the start"
    annotation (Placement(transformation(extent={{100,0},{120,14}})));

  Components.HeatPumpControl con(
    TRooSet=TRooSet,
    sloCur=sloCur,
    dTCur=dTCur,
    kRoo=kRoo,
    THeaLim=THeaLim,
    tauOut=tauOut,
    dTNig=dTNig,
    tNig=tNig,
    TTanSet=TTanSet,
    dTTan=dTTan,
    tTanBeg=tTanBeg,
    tTanEnd=tTanEnd,
    dTRooRai=dTRooRai,
    dTTanRai=dTTanRai,
    degSta=degSta,
    degMax=degMax,
    tOnMin=tOnMin,
    tOffMin=tOffMin,
    TSupMax=TSupMax,
    TTanSetMax=TTanSupMax - 3,
    yMin=yMin) "Control"
    annotation (Placement(transformation(extent={{-70,60},{-40,90}})));
  Components.SgReady sgr(tBloMax=tBloMax, tDayMax=tDayMax) "Limits on the blocks"
    annotation (Placement(transformation(extent={{-96,40},{-76,60}})));
  Components.Compressor com(
    yMin=yMin, yTan=yTan, GTan=GTan, TTanSupMax=TTanSupMax, TSupLow=TSupLow, TSupHig=TSupHig, TSupMin=TSupMin) "Compressor"
    annotation (Placement(transformation(extent={{-36,70},{-16,90}})));
  Components.BackupHeater bac(QRat_flow=QBacRat_flow) "Back-up heater"
    annotation (Placement(transformation(extent={{-36,40},{-16,60}})));
  Components.CyclingLosses los(PSta=PSta, tSta=tSta) "Standby and start-up losses"
    annotation (Placement(transformation(extent={{-8,70},{12,90}})));
  Components.WaterCircuit cir(nZon=nZon, G={hWat*A[i] for i in 1:nZon}, TVal=TVal) "Water circuit"
    annotation (Placement(transformation(extent={{-8,40},{12,60}})));
  HeatTransfer.PrescribedHeatFlow coi "Coil in the tank"
    annotation (Placement(transformation(extent={{-20,-96},{0,-76}})));
  Components.InternalGains gai[nZon](A=A, each q_flow=qInt_flow) "People and appliances"
    annotation (Placement(transformation(extent={{24,70},{44,90}})));
  Components.OpenWindows win[nZon](G={uWin*A[i] for i in 1:nZon}, each TOpe=TWin) "Windows"
    annotation (Placement(transformation(extent={{56,70},{76,90}})));
  HeatTransfer.PrescribedHeatFlow ide[nZon] "Requested heat flows, into the emitters"
    annotation (Placement(transformation(extent={{-26,-14},{-14,-2}})));
  HeatTransfer.PrescribedTemperature sen[nZon + 1] "Temperatures of the emitters and the tank, as heaPum sees them"
    annotation (Placement(transformation(extent={{-26,-56},{-14,-44}})));
  Components.Meter met[nZon + 3] "Meters for the emitters, the tank, the back-up heater and the supply temperature"
    annotation (Placement(transformation(extent={{60,-76},{72,-64}})));
  Real tClo(unit="s", start=0, fixed=true) "Time of day at the last action";
protected
  Real tDayLas(unit="s", start=-1, fixed=true) "Value of tDay at the last action";
  Real own(unit="1") "1 while the heat pump's own control is in charge, and else 0";
  Real QIde_flow[nZon](each unit="W", each start=0, each fixed=true) "Requested heat flow rates that the emitters get";
  Real QTanIde_flow(unit="W", start=0, fixed=true) "Requested heat flow rate that the tank gets";
  Real QCoi_flow(unit="W", start=0, fixed=true) "Heat flow rate into the tank";
  Real PSum(unit="W", start=PSta, fixed=true) "All of the electric power";
  Real PIde(unit="W", start=0, fixed=true) "Electric power for the requested heat flows";
  Real TSupIde(unit="K", start=T_start, fixed=true) "Supply temperature for them";
equation
  when tick then
    tDayLas = tDay;
    tClo = if abs(tDay - pre(tDayLas)) > 0 then tDay elseif pre(tClo) + dt < 86400 then pre(tClo) + dt else 0;
  end when;
  own = if noEvent(use_heat_flow > 0.5) then 0 else 1;
  when tick then
    QIde_flow = (1 - own)*heaPum.QHea_flow;
    QTanIde_flow = (1 - own)*heaPum.QTan_flow;
    PIde = (1 - own)*heaPum.PEle;
    TSupIde = heaPum.TSup;
  end when;
  when tick then
    QCoi_flow = con.QTan_flow + QTanIde_flow;
    PSum = com.PEle + bac.Q_flow + PIde + los.PEle;
  end when;
  ide.Q_flow = pre(QIde_flow);
  coi.Q_flow = pre(QCoi_flow);
  PEle = pre(PSum);
  sen.T = cat(1, TEmi, {TTan});

  sgr.u = sg_ready;
  sgr.tDay = tClo;

  con.TOut = TOut;
  con.TRoo = TZon[1];
  con.TTan = TTan;
  con.TSup = cir.TSup;
  con.TMea = cir.TMea;
  con.GSum = cir.GSum;
  con.QMax_flow = QMax_flow;
  con.QRooMax_flow = com.QRooMax_flow;
  con.QTanMax_flow = com.QTanMax_flow;
  con.tDay = tClo;
  con.use = own;
  con.dTOff = setpoint_offset;
  con.sgReady = sgr.y;
  con.TSupExt = supply_temperature;
  con.useSupExt = use_supply_temperature;
  con.TTanExt = tank_setpoint;
  con.useTanExt = use_tank_setpoint;

  com.COPLow = heaPum.tabLow.v;
  com.COPHig = heaPum.tabHig.v;
  com.QMax_flow = QMax_flow;
  com.PLim = PLim;
  com.GSum = cir.GSum;
  com.TMea = cir.TMea;
  com.TTan = TTan;
  com.TSup = cir.TSup;
  com.QRoo_flow = con.QRoo_flow;
  com.QTan_flow = con.QTan_flow;

  bac.QReq_flow = con.QBac_flow;
  bac.PLim = com.PSpa;
  cir.TZon = TZon;
  cir.Q_flow = con.QRoo_flow + bac.Q_flow;
  cir.use = own;
  los.on = con.on + PIde;
  los.PMin = yMin*QMax_flow/heaPum.tabLow.v;

  QHea_flow = cir.QHea_flow + QIde_flow;
  TSup = own*cir.TSup + (1 - own)*TSupIde;
  TSupSet = con.TSupSet;
  nSta = los.n;
  met.u = cat(1, QHea_flow, {QCoi_flow, bac.Q_flow, TSup});
  EHea = met[1:nZon].y;
  ETan = met[nZon + 1].y;
  EBac = met[nZon + 2].y;
  TSupInt = met[nZon + 3].y;

  for i in 1:nZon loop
    win[i].TOut = TOut;
    connect(cir.heaPor[i], emi[i].port_a) annotation (Line(points={{12,46},{16,46},{16,28},{-20,28},{-20,-20},{-10,-20}}, color={191,0,0}));
    connect(ide[i].port, emi[i].port_a) annotation (Line(points={{-14,-8},{-12,-8},{-12,-20},{-10,-20}}, color={191,0,0}));
    connect(sen[i].port, heaPum.heaPor[i]) annotation (Line(points={{-14,-50},{-12,-50},{-12,-34},{-30,-34}}, color={191,0,0}));
    connect(gai[i].port, zon[i].heaPorAir) annotation (Line(points={{44,88},{50,88},{50,40}}, color={191,0,0}));
    connect(win[i].port, zon[i].heaPorAir) annotation (Line(points={{76,88},{80,88},{80,64},{50,64},{50,40}}, color={191,0,0}));
  end for;
  connect(sen[nZon + 1].port, heaPum.heaPorTan) annotation (Line(points={{-14,-50},{-12,-50},{-12,-46},{-30,-46}}, color={191,0,0}));
  connect(coi.port, tan.port) annotation (Line(points={{0,-86},{4,-86},{4,-68},{10,-68}}, color={191,0,0}));
  annotation (Documentation(info="<html>
<p>This is <a href=\"modelica://Harness.Buildings.Home\">Harness.Buildings.Home</a> with internal gains, windows that are
opened when it is too warm, and a heat pump that runs its own
<a href=\"modelica://Harness.Components.HeatPumpControl\">control</a>. Others can only nudge that control, through
<code>supply_temperature</code>, <code>setpoint_offset</code>, <code>sg_ready</code> and <code>tank_setpoint</code>.</p>
<p>With <code>use_heat_flow</code>, the heat pump gives each emitter and the tank the heat that is requested, as no real one
can. It then has the same standby and start-up losses, and no back-up heater. It too acts once a minute.</p>
<p>The control is sampled, so the model has time events. As a co-simulation FMU, it needs a tolerance of 1e-8 or less.</p>
</html>"));
end InstalledHome;
