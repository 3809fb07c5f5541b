package Modelica "A few classes with the names of the standard library's, so that the tests need no download"
  package Units
    package SI
      type Temperature = Real(unit="K", displayUnit="degC", min=0, start=288.15, nominal=300);
      type HeatFlowRate = Real(unit="W");
      type HeatCapacity = Real(unit="J/K");
      type ThermalConductance = Real(unit="W/K");
    end SI;
  end Units;

  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
      connector BooleanOutput = output Boolean;
    end Interfaces;
    package Types
      type Smoothness = enumeration(LinearSegments, ContinuousDerivative, ConstantSegments);
      type Extrapolation = enumeration(HoldLastPoint, LastTwoPoints, Periodic, NoExtrapolation);
      type TimeEvents = enumeration(Always, AtDiscontinuities, NoTimeEvents);
    end Types;
    package Sources "The embedded compiler fills these"
      block Pulse end Pulse;
      block SawTooth end SawTooth;
      block Trapezoid end Trapezoid;
      block BooleanPulse end BooleanPulse;
      block TimeTable end TimeTable;
      block CombiTimeTable end CombiTimeTable;
    end Sources;
    package Tables "And these"
      block CombiTable1Ds end CombiTable1Ds;
      block CombiTable1Dv end CombiTable1Dv;
      block CombiTable2Ds end CombiTable2Ds;
    end Tables;
  end Blocks;

  package Thermal
    package HeatTransfer
      package Interfaces
        connector HeatPort_a
          Units.SI.Temperature T;
          flow Units.SI.HeatFlowRate Q_flow;
        end HeatPort_a;
      end Interfaces;
      package Components
        model HeatCapacitor
          parameter Units.SI.HeatCapacity C;
          Units.SI.Temperature T;
          Interfaces.HeatPort_a port;
        equation
          port.T = T;
          der(T) = port.Q_flow/C;
        end HeatCapacitor;
        model ThermalConductor
          parameter Units.SI.ThermalConductance G;
          Interfaces.HeatPort_a port_a, port_b;
        equation
          port_a.Q_flow = G*(port_a.T - port_b.T);
          port_b.Q_flow = -port_a.Q_flow;
        end ThermalConductor;
      end Components;
      package Sources
        model PrescribedTemperature
          Blocks.Interfaces.RealInput T;
          Interfaces.HeatPort_a port;
        equation
          port.T = T;
        end PrescribedTemperature;
        model PrescribedHeatFlow
          Blocks.Interfaces.RealInput Q_flow;
          Interfaces.HeatPort_a port;
        equation
          port.Q_flow = -Q_flow;
        end PrescribedHeatFlow;
      end Sources;
    end HeatTransfer;
  end Thermal;

  model Unfinished "No model uses it, so its mistake must trouble none"
    Missing.Part part;
  end Unfinished;
  annotation (version="4.0.0");
end Modelica;
