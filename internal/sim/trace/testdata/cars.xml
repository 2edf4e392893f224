<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
    <timestep time="0.00">
        <vehicle id="east.0" x="5.10" y="-1.60" angle="90.00" speed="10.00"/>
    </timestep>
    <timestep time="1.00">
        <vehicle id="east.0" x="15.10" y="-1.60" angle="90.00" speed="10.00"/>
        <vehicle id="west.0" x="40.00" y="1.60" angle="270.00" speed="12.00"/>
        <person id="west.0" x="20.00" y="5.00"/>
    </timestep>
    <timestep time="2.00">
        <vehicle id="west.0" x="28.00" y="1.60" angle="270.00" speed="12.00"/>
    </timestep>
    <timestep time="3.00"/>
</fcd-export>
