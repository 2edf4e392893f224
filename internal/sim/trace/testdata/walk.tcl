$node_(0) set X_ 10.5
$node_(0) set Y_ 20.5
$node_(0) set Z_ 0.0
$node_(1) set X_ 100.5
$node_(1) set Y_ 20.5
$god_ set-dist 0 1 16777215
$ns_ at 10.0 "\$node_(0) setdest 50.5 80.5 6.0"
# the next order is cut short by the one above
$ns_ at 0.0 "$node_(0) setdest 90.5 20.5 4.0"
$ns_ at 0.0 "$node_(1) setdest 100.5 20.5 4.0"
$ns_ at 0.0 "$node_(1) setdest 60.5 20.5 4.0"
