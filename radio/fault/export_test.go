package fault

const MaxHeld = maxHeld
