within Harness.Interfaces;
partial model PartialSampled "Base class of a component that acts once a minute"
  constant Real dt(unit="s") = 60 "Time between two actions";
protected
  parameter Real t0(unit="s", fixed=false) "Time at the start";
  Boolean tick "True at the instants at which the component acts";
initial equation
  t0 = time;
equation
  tick = sample(t0 + 0.001, dt);
  annotation (Documentation(info="<html>
<p>The component acts a millisecond after each whole minute since the start. In a co-simulation FMU, an event at the very
end of a communication step would see the inputs of the step before.</p>
<p>Held values enter the differential equations through <code>pre()</code>. Between two actions that makes no difference, but
without it OpenModelica goes through all of the sampled equations whenever its solver asks for the derivatives.</p>
</html>"));
end PartialSampled;
