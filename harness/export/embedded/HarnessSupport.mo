package HarnessSupport "What the embedded compiler adds to a model's text."
  package Marks "See rephrasing.py and connections.py"
    function link input Real x; output Real y; external "C" y = link(x); end link;
    function derivative input Real x; output Real y; external "C" y = derivative(x); end derivative;
    function opaque input Real x; output Real y; external "C" y = opaque(x); end opaque;
  end Marks;

  function harnessReadTable "The compiler itself does this, in tables.py"
    input Real table[:, :];
    input Integer column;
    input Real u;
    input Integer smoothness;
    input Integer extrapolation;
    input Boolean onFile;
    output Real y;
    external "C" y = harnessReadTable(table, column, u, smoothness, extrapolation, onFile);
  end harnessReadTable;

  function harnessReadGrid "The compiler itself does this, in tables.py"
    input Real table[:, :];
    input Real u1;
    input Real u2;
    input Integer smoothness;
    input Integer extrapolation;
    input Boolean onFile;
    output Real y;
    external "C" y = harnessReadGrid(table, u1, u2, smoothness, extrapolation, onFile);
  end harnessReadGrid;

  // The blocks below have the parameters and connectors of their namesakes in the Modelica Standard Library.

  partial block Periodic
    parameter Real period(unit="s", start=1);
    parameter Real startTime(unit="s") = 0;
  protected
    Real periodsDone = floor((time - startTime)/period);
    Real phase(unit="s") = time - startTime - periodsDone*period;
  end Periodic;

  partial block Waveform
    extends Periodic;
    parameter Real amplitude = 1;
    parameter Real offset = 0;
    parameter Integer nperiod = -1 "Negative for no end";
    Modelica.Blocks.Interfaces.RealOutput y;
  protected
    Real shape "Between 0 and 1";
  equation
    y = offset + (if periodsDone >= 0 and (nperiod < 0 or periodsDone < nperiod) then amplitude*shape else 0);
  end Waveform;

  block Pulse
    extends Waveform;
    parameter Real width = 50 "Per cent of the period";
  equation
    shape = if phase < period*width/100 then 1 else 0;
  end Pulse;

  block SawTooth
    extends Waveform;
  equation
    shape = phase/period;
  end SawTooth;

  block Trapezoid
    extends Waveform;
    parameter Real rising(unit="s") = 0;
    parameter Real width(unit="s") = 0.5;
    parameter Real falling(unit="s") = 0;
  equation
    shape = if rising > 0 and phase < rising then phase/rising
      elseif phase < rising + width then 1
      elseif phase < rising + width + falling then 1 - (phase - rising - width)/falling
      else 0;
  end Trapezoid;

  block BooleanPulse
    extends Periodic;
    parameter Real width = 50 "Per cent of the period";
    Modelica.Blocks.Interfaces.BooleanOutput y;
  equation
    y = periodsDone >= 0 and phase < period*width/100;
  end BooleanPulse;

  partial block Table
    parameter Real table[:, :] = fill(0.0, 0, 2);
    parameter Modelica.Blocks.Types.Smoothness smoothness = Modelica.Blocks.Types.Smoothness.LinearSegments;
    parameter Modelica.Blocks.Types.Extrapolation extrapolation = Modelica.Blocks.Types.Extrapolation.LastTwoPoints;
    parameter Boolean tableOnFile = false, verboseRead = true, verboseExtrapolation = false;
    parameter String tableName = "NoName", fileName = "NoName", delimiter = ",";
    parameter Integer nHeaderLines = 0;
  end Table;

  partial block Table1D
    extends Table;
    parameter Integer columns[:] = 2:size(table, 2);
    Modelica.Blocks.Interfaces.RealOutput y[size(columns, 1)];
  protected
    Real abscissa[size(columns, 1)];
    Real ordinate[size(columns, 1)];
  equation
    for i in 1:size(columns, 1) loop
      ordinate[i] = harnessReadTable(table, columns[i], abscissa[i],
        Integer(smoothness), Integer(extrapolation), tableOnFile);
    end for;
  end Table1D;

  block CombiTable1Ds
    extends Table1D;
    Modelica.Blocks.Interfaces.RealInput u;
  equation
    abscissa = fill(u, size(columns, 1));
    y = ordinate;
  end CombiTable1Ds;

  block CombiTable1Dv
    extends Table1D;
    Modelica.Blocks.Interfaces.RealInput u[size(columns, 1)];
  equation
    abscissa = u;
    y = ordinate;
  end CombiTable1Dv;

  block CombiTimeTable
    extends Table1D;
    parameter Real offset[:] = {0};
    parameter Real timeScale(unit="s") = 1;
    parameter Real startTime(unit="s") = 0;
    parameter Real shiftTime(unit="s") = startTime;
    parameter Modelica.Blocks.Types.TimeEvents timeEvents = Modelica.Blocks.Types.TimeEvents.Always;
  equation
    for i in 1:size(columns, 1) loop
      abscissa[i] = (time - shiftTime)/timeScale;
      y[i] = offset[min(i, size(offset, 1))] + (if time < startTime then 0 else ordinate[i]);
    end for;
  end CombiTimeTable;

  block TimeTable
    parameter Real table[:, 2] = fill(0.0, 0, 2);
    parameter Real offset = 0;
    parameter Real timeScale(unit="s") = 1;
    parameter Real startTime(unit="s") = 0;
    parameter Real shiftTime(unit="s") = startTime;
    Modelica.Blocks.Interfaces.RealOutput y;
  equation
    y = offset + (if time < startTime then 0
      else harnessReadTable(table, 2, (time - shiftTime)/timeScale, 1, 2, false));
  end TimeTable;

  block CombiTable2Ds
    extends Table;
    Modelica.Blocks.Interfaces.RealInput u1, u2;
    Modelica.Blocks.Interfaces.RealOutput y;
  equation
    y = harnessReadGrid(table, u1, u2, Integer(smoothness), Integer(extrapolation), tableOnFile);
  end CombiTable2Ds;
end HarnessSupport;
