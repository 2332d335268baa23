<?xml version="1.0"?>
<!-- An invented plant: two pump trains, each with its own diesel. Its data are in plant_data.xml. -->
<opsa-mef>
  <define-initiating-event name="Trip" event-tree="AfterTrip"/>
  <define-event-tree name="AfterTrip">
    <define-functional-event name="Cooling"/>
    <define-sequence name="Safe"/>
    <define-sequence name="Damage"/>
    <initial-state>
      <fork functional-event="Cooling">
        <path state="works">
          <collect-formula><not><gate name="NoCooling"/></not></collect-formula>
          <sequence name="Safe"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="NoCooling"/></collect-formula>
          <sequence name="Damage"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="Cooling">
    <define-gate name="NoCooling">
      <label>No water reaches the core</label>
      <or>
        <event name="TankLeaks"/>
        <and>
          <event name="TrainA"/>
          <event name="TrainB"/>
          <event name="NoBackup"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="TrainA">
      <label>Train A delivers nothing</label>
      <or>
        <event name="PumpA"/>
        <event name="ServiceA"/>
        <and>
          <event name="GridLost"/>
          <event name="NoDieselA"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="TrainB">
      <label>Train B delivers nothing; it is never in service together with A</label>
      <or>
        <event name="PumpB"/>
        <and>
          <event name="ServiceB"/>
          <not><event name="ServiceA"/></not>
        </and>
        <and>
          <event name="GridLost"/>
          <event name="NoDieselB"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="NoBackup">
      <label>Fire water is not lined up</label>
      <or>
        <event name="OperatorFails"/>
        <event name="FirePump"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <define-fault-tree name="Power">
    <define-gate name="NoPower">
      <label>Station blackout</label>
      <and>
        <event name="GridLost"/>
        <event name="NoDieselA"/>
        <event name="NoDieselB"/>
      </and>
    </define-gate>
    <define-gate name="NoDieselA">
      <label>Diesel A gives no power</label>
      <or>
        <event name="DieselAStart"/>
        <event name="DieselARun"/>
      </or>
    </define-gate>
    <define-gate name="NoDieselB">
      <label>Diesel B gives no power</label>
      <or>
        <event name="DieselBStart"/>
        <event name="DieselBRun"/>
      </or>
    </define-gate>
  </define-fault-tree>
</opsa-mef>
