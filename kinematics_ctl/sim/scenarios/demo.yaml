version: 1
title: A seven-axis arm moves, dodges and follows a path
description: >-
  The arm moves to a goal with moveTo, holds its tool still while a ball flies through the place where its elbow was,
  and then draws a circle.
robot: panda
start: [-0.9, 0.2, 0.0, -2.1, 0.0, 2.3, 0.0]
rate: 100
controller: {home: [0.0, -0.3, 0.0, -2.0, 0.0, 1.7, 0.785]}
steps:
  - action: move
    name: Move to a goal
    joints: [0.0, -0.3, 0.0, -2.0, 0.0, 1.7, 0.785]
  - action: hold
    name: Hold the tool, dodge the ball
    duration: 5.5
    max_error: 0.01
    obstacles:  # It reaches the elbow's place, (-0.015, 0, 0.66), after 2.5 s.
      - {type: sphere, name: ball, center: [-0.015, -0.625, 0.535], radius: 0.06, velocity: [0, 0.25, 0.05]}
  - action: path
    name: Follow a path
    duration: 4.5
    max_error: 0.02
    points:
      - [0.465, 0.085, 0.550]
      - [0.465, 0.120, 0.465]
      - [0.465, 0.085, 0.380]
      - [0.465, 0.000, 0.345]
      - [0.465, -0.085, 0.380]
      - [0.465, -0.120, 0.465]
      - [0.465, -0.085, 0.550]
      - [0.465, 0.000, 0.585]
