model RoomArray "An array of components whose modifiers are array expressions"
  model Room
    parameter Real C, UA, A;
    input Real TOut, HGloHor, QReq, QNeighbour;
    output Real T(start=293.15, fixed=true);
    output Real Q = min(max(QReq, 0), 3000);
  equation
    C*der(T) = UA*(TOut - T) + A*HGloHor + Q + QNeighbour;
  end Room;
  input Real TOut, HGloHor, QReq_flow[2];
  output Real TZon[2], PEle;
  parameter Real leak = 1 "Factor on the losses to outdoors";
  parameter Real volume[2] = {100, 150};
  Room room[2](C=2e4*volume, UA=leak*{60, 80}, A=300 ./ volume .- 1, each TOut=TOut, HGloHor=fill(HGloHor, 2), QReq=QReq_flow);
equation
  room.QNeighbour = 40*(room[2].T - room[1].T)*{1, -1};
  TZon = room.T;
  PEle = sum(room.Q)/min(max(3 + (TOut - 278.15)*(if TOut < 278.15 then 1/15 else 0.1), 2), 4.5);
end RoomArray;
