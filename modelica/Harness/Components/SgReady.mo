within Harness.Components;
model SgReady "Limits on the blocks that SG Ready's contacts may impose"
  extends Interfaces.PartialSampled;
  parameter Real tBloMax(unit="s", min=0) = 7200 "Longest block";
  parameter Real tDayMax(unit="s", min=0) = 21600 "Most time that is blocked in a calendar day";

  Interfaces.RealInput u(unit="1") "State that is sent: 1 blocked, 2 normal, 3 raised, 4 raised further"
    annotation (Placement(transformation(extent={{-120,80},{-100,100}})));
  Interfaces.RealInput tDay(unit="s") "Time of day"
    annotation (Placement(transformation(extent={{-120,40},{-100,60}})));
  Interfaces.RealOutput y(unit="1", start=2, fixed=true) "State that is followed"
    annotation (Placement(transformation(extent={{100,80},{120,100}})));
  Real tBlo(unit="s", start=0, fixed=true) "Length of the present block";
  Real tRel(unit="s", start=0, fixed=true) "Time that remains of the release";
  Real tSum(unit="s", start=0, fixed=true) "Time that has been blocked today";
protected
  Real tBef(unit="s", start=0, fixed=true) "Time that was blocked today before this minute";
  Real tLas(unit="s", start=0, fixed=true) "Time of day at the last action";
  Boolean blocked(start=false, fixed=true);
equation
  when tick then
    tBef = if tDay < pre(tLas) - 43200 then 0 else pre(tSum);
    tLas = tDay;
    blocked = u < 1.5 and pre(tBlo) < tBloMax and pre(tRel) <= 0 and tBef < tDayMax;
    tBlo = if blocked then pre(tBlo) + dt else 0;
    tRel = if blocked then 0 else max(pre(tBlo) + pre(tRel) - dt, 0);
    tSum = if blocked then tBef + dt else tBef;
    y = if blocked then 1 elseif u < 2.5 then 2 elseif u < 3.5 then 3 else 4;
  end when;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={64,64,64}, fillColor={245,245,245}, fillPattern=FillPattern.Solid),
      Line(points={{-70,30},{-20,30},{20,55}}, color={64,64,64}),
      Line(points={{-70,-40},{-20,-40},{20,-15}}, color={64,64,64}),
      Text(extent={{-150,145},{150,105}}, textColor={0,0,255}, textString="%name")}),
    Documentation(info="<html>
<p>A block is followed by a release as long as that block. A block beyond these limits is ignored, and the heat pump runs
normally. A state that is not a whole number counts as the nearest one.</p>
</html>"));
end SgReady;
