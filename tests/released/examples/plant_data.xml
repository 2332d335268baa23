<?xml version="1.0"?>
<!-- Invented data for plant.xml. -->
<opsa-mef>
  <define-CCF-group name="Pumps" model="beta-factor">
    <members><basic-event name="PumpA"/><basic-event name="PumpB"/></members>
    <distribution><exponential><parameter name="PumpRate"/><system-mission-time/></exponential></distribution>
    <factor level="2"><float value="0.05"/></factor>
  </define-CCF-group>
  <define-CCF-group name="DieselStarts" model="alpha-factor">
    <members><basic-event name="DieselAStart"/><basic-event name="DieselBStart"/></members>
    <distribution><parameter name="DieselStart"/></distribution>
    <factors>
      <factor level="1"><float value="0.97"/></factor>
      <factor level="2"><float value="0.03"/></factor>
    </factors>
  </define-CCF-group>
  <model-data>
    <define-basic-event name="TankLeaks"><float value="2e-7"/></define-basic-event>
    <define-basic-event name="GridLost"><float value="0.05"/></define-basic-event>
    <define-basic-event name="ServiceA"><float value="0.004"/></define-basic-event>
    <define-basic-event name="ServiceB"><float value="0.004"/></define-basic-event>
    <define-basic-event name="OperatorFails"><float value="0.05"/></define-basic-event>
    <define-basic-event name="FirePump"><float value="0.02"/></define-basic-event>
    <define-basic-event name="DieselARun">
      <exponential><parameter name="DieselRate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="DieselBRun">
      <exponential><parameter name="DieselRate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-parameter name="PumpRate" unit="hours-1">
      <gamma-deviate><float value="1.5"/><float value="2e-5"/></gamma-deviate>
    </define-parameter>
    <define-parameter name="DieselRate" unit="hours-1">
      <lognormal-deviate><float value="8e-4"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-parameter name="DieselStart">
      <beta-deviate><float value="4"/><float value="1196"/></beta-deviate>
    </define-parameter>
  </model-data>
</opsa-mef>
