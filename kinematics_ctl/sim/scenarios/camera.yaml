version: 1
title: The arm dodges what a depth camera sees
description: >-
  Nobody tells the controller about the box. It gets noisy depth images from a camera on a tripod, takes its own body
  out of them, and keeps clear of what is left.
robot: panda
start: [0.0, -0.3, 0.0, -2.0, 0.0, 1.7, 0.785]
rate: 100
controller: {safety_margin: 0.04, home: [0.0, -0.3, 0.0, -2.0, 0.0, 1.7, 0.785]}
camera: {position: [1.5, 0.5, 1.2], look_at: [0.05, 0, 0.55], width: 160, height: 120, rate: 20}
steps:
  - action: hold
    name: Alone
    duration: 1.0
    max_error: 0.001
  - action: hold
    name: A box passes the elbow
    duration: 5.5
    obstacles:
      - {type: box, name: box, center: [-0.015, -0.625, 0.7], size: [0.12, 0.12, 0.12], velocity: [0, 0.25, 0]}
