model ReleaseUsers "Uses the library in the ways that release 0.1.0 allowed"
  model SmallOffice "Extends the office, modifies its tables and reads its inner variables"
    extends Harness.Buildings.Office(
      nZon=2,
      CAir=1e6,
      T_start=291.15,
      TTab={253.15,258.15,263.15,268.15,273.15,278.15,283.15,288.15},
      COPTab=linspace(2, 4.8, 8),
      COPCur=fill(0.002, 8),
      PCooTab=fill(2000, 8),
      heaPum(tabP(n=3, x={260,275,290}, y={3000,3500,2500}, cur={0,0,0})));
    Real dT = zon[1].TAir - zon[1].TMas;
  end SmallOffice;

  model MeteredZone "Extends the zone"
    extends Harness.Components.Zone(CAir=5e5, CMas=4e6, ROut=0.02, RMas=0.003, ASol=2, T_start=300.15, TMas(start=297.15));
    Real QLos_flow = (TAir - TOut)/ROut;
  end MeteredZone;

  model Chiller "Extends the heat pump"
    extends Harness.Components.HeatPump(
      TTab=linspace(260, 295, 8),
      COPTab=linspace(2, 5, 8),
      PTab=fill(1000, 8),
      COPCur=zeros(8),
      PCur=zeros(8),
      TCooTab=linspace(290, 325, 8),
      EERTab=linspace(5, 1.5, 8),
      PCooTab=linspace(200, 550, 8));
  end Chiller;

  model Cabin "Extends the base class, and connects a zone and a heat pump by their signals"
    extends Harness.Interfaces.PartialBuilding(nZon=1);
    MeteredZone zon(QInt_flow=150);
    Chiller heaPum(siz=0.8, yMin=0.1);
  equation
    connect(TOut, zon.TOut);
    connect(TOut, heaPum.TOut);
    connect(HGloHor, zon.HGloHor);
    connect(QReq_flow, heaPum.QReq_flow);
    connect(heaPum.QHea_flow[1], zon.QHea_flow);
    connect(zon.TAir, TZon[1]);
    connect(heaPum.PEle, PEle);
    connect(heaPum.QMax_flow, QMax_flow);
  end Cabin;

  Harness.Buildings.Office office(
    TOut=268.15 + time/4000, HGloHor=120, QReq_flow={900,0,1500,-200,700}, QInt_flow={0,50,100,150,200});
  SmallOffice small(TOut=270.15 + time/4000, HGloHor=0, QReq_flow={4000,1000}, QInt_flow={0,80});
  Cabin cabin(TOut=303.15 + time/4000, HGloHor=300, QReq_flow={-1500});
  Harness.Components.Table eightKnots(x=1:8, y={1,4,9,16,25,36,49,64}, cur=fill(2, 8), u=time/1000);
  Harness.Components.Table threeKnots(n=3, x={0,1000,9000}, y={5,3,4}, u=time);
  annotation (experiment(StopTime=7200, Interval=3600, Tolerance=1e-10));
end ReleaseUsers;
