version: 1
title: A six-axis arm between a table and a shelf
description: >-
  The arm reaches from the table over a bottle to a shelf, and gives way while a parcel passes. With six joints it has no
  null space, so the tool itself goes round.
robot: ur5e
start: [-0.9, -1.4, 1.9, -2.07, -1.5708, 0.0]
controller: {max_linear_speed: 0.5}
arm: {lag: 0.01}
obstacles:
  - {type: plane, name: table, point: [0, 0, -0.03], normal: [0, 0, 1]}
  - {type: cylinder, name: bottle, center: [0.52, 0.0, 0.15], radius: 0.045, length: 0.36}
  - {type: box, name: shelf, center: [0.42, 0.48, 0.07], size: [0.4, 0.25, 0.2]}
steps:
  - action: reach
    name: Reach the shelf
    position: [0.42, 0.45, 0.27]
  - action: hold
    name: Give way to a parcel
    duration: 6.0
    obstacles:
      - {type: box, name: parcel, center: [1.2, 0.5, 0.24], size: [0.16, 0.16, 0.14], velocity: [-0.3, 0, 0]}
