Maximize
 objective: +0.2987 weight1 +0.4709 weight2 +0.1441 weight3 +0.2684 weight4 +0.2742 weight5
  +0.2312 weight6 +0.4257 weight7 +0.2394 weight8 +0.1481 weight9 +0.1706 weight10 +0.2281 weight11
  +0.2939 weight12 +0.2619 weight13 +0.155 weight14 +0.1362 weight15 +0.3168 weight16
  +0.2425 weight17 +0.189 weight18 +0.2379 weight19 +0.3056 weight20
Subject To
 invested: +1.0 weight1 +1.0 weight2 +1.0 weight3 +1.0 weight4 +1.0 weight5 +1.0 weight6
  +1.0 weight7 +1.0 weight8 +1.0 weight9 +1.0 weight10 +1.0 weight11 +1.0 weight12 +1.0 weight13
  +1.0 weight14 +1.0 weight15 +1.0 weight16 +1.0 weight17 +1.0 weight18 +1.0 weight19 +1.0 weight20
  = 1.0
 holdings: +1.0 held1 +1.0 held2 +1.0 held3 +1.0 held4 +1.0 held5 +1.0 held6 +1.0 held7 +1.0 held8
  +1.0 held9 +1.0 held10 +1.0 held11 +1.0 held12 +1.0 held13 +1.0 held14 +1.0 held15 +1.0 held16
  +1.0 held17 +1.0 held18 +1.0 held19 +1.0 held20 <= 5.0
 risk: [ +1.0 factor1 ^2 +1.0 factor2 ^2 +1.0 factor3 ^2 +1.0 factor4 ^2 +1.0 factor5 ^2
  +1.0 factor6 ^2 +1.0 factor7 ^2 +1.0 factor8 ^2 +1.0 factor9 ^2 +1.0 factor10 ^2 +1.0 factor11 ^2
  +1.0 factor12 ^2 +1.0 factor13 ^2 +1.0 factor14 ^2 +1.0 factor15 ^2 +1.0 factor16 ^2
  +1.0 factor17 ^2 +1.0 factor18 ^2 +1.0 factor19 ^2 +1.0 factor20 ^2 ] <= 5.0
 link1: +1.0 weight1 -1.0 held1 <= 0.0
 exposure1: +1.0 factor1 -4.526 weight1 -1.169 weight2 -0.364 weight3 -1.298 weight4 -0.453 weight5
  -0.279 weight6 -0.641 weight7 -0.631 weight8 -1.002 weight9 -0.377 weight10 -0.926 weight11
  -0.392 weight12 -0.155 weight13 -0.896 weight14 -0.597 weight15 -0.82 weight16 -0.175 weight17
  -0.708 weight18 -0.474 weight19 -0.51 weight20 = 0.0
 link2: +1.0 weight2 -1.0 held2 <= 0.0
 exposure2: +1.0 factor2 -5.078 weight2 -0.457 weight3 -0.342 weight4 -0.217 weight5 -0.969 weight6
  -0.954 weight7 -0.76 weight8 -0.779 weight9 -0.184 weight10 -0.6 weight11 -0.633 weight12
  -0.522 weight13 -1.162 weight14 -0.633 weight15 -0.591 weight16 -0.294 weight17 -0.599 weight18
  -0.381 weight19 -0.684 weight20 = 0.0
 link3: +1.0 weight3 -1.0 held3 <= 0.0
 exposure3: +1.0 factor3 -2.852 weight3 -1.199 weight4 -0.217 weight5 -0.27 weight6 -1.204 weight7
  -0.765 weight8 -0.072 weight9 -1.454 weight10 -0.475 weight11 -0.196 weight12 +0.056 weight13
  -0.283 weight14 -0.924 weight15 -1.375 weight16 -0.3 weight17 -0.1 weight18 -0.343 weight19
  -0.84 weight20 = 0.0
 link4: +1.0 weight4 -1.0 held4 <= 0.0
 exposure4: +1.0 factor4 -4.949 weight4 +0.06 weight5 -0.455 weight6 -1.026 weight7 -0.267 weight8
  -0.821 weight9 -0.522 weight10 -0.78 weight11 -0.457 weight12 -0.102 weight13 -0.54 weight14
  -0.165 weight15 -0.993 weight16 -0.026 weight17 -0.537 weight18 -0.663 weight19 -0.373 weight20
  = 0.0
 link5: +1.0 weight5 -1.0 held5 <= 0.0
 exposure5: +1.0 factor5 -3.093 weight5 -0.598 weight6 -0.437 weight7 -0.511 weight8 -0.108 weight9
  +0.168 weight10 -0.515 weight11 -0.423 weight12 -0.134 weight13 -0.251 weight14 +0.042 weight15
  -0.079 weight16 -0.577 weight17 -1.428 weight18 -0.055 weight19 -0.292 weight20 = 0.0
 link6: +1.0 weight6 -1.0 held6 <= 0.0
 exposure6: +1.0 factor6 -2.977 weight6 -0.173 weight7 -0.475 weight8 -0.51 weight9 -0.605 weight10
  -1.085 weight11 -0.6 weight12 -1.162 weight13 -1.792 weight14 -0.309 weight15 -0.34 weight16
  +0.06 weight17 -0.24 weight18 -1.028 weight19 -0.444 weight20 = 0.0
 link7: +1.0 weight7 -1.0 held7 <= 0.0
 exposure7: +1.0 factor7 -4.556 weight7 -0.35 weight8 -1.058 weight9 -0.783 weight10 -0.104 weight11
  -0.183 weight12 -0.077 weight13 -0.267 weight14 -0.305 weight15 -0.372 weight16 -0.078 weight17
  +0.121 weight18 +0.102 weight19 -0.683 weight20 = 0.0
 link8: +1.0 weight8 -1.0 held8 <= 0.0
 exposure8: +1.0 factor8 -4.53 weight8 -0.857 weight9 -0.262 weight10 -0.264 weight11
  +0.088 weight12 +0.221 weight13 -0.264 weight14 -0.158 weight15 -0.323 weight16 -0.409 weight17
  -0.155 weight18 -0.131 weight19 -0.289 weight20 = 0.0
 link9: +1.0 weight9 -1.0 held9 <= 0.0
 exposure9: +1.0 factor9 -4.585 weight9 -0.025 weight10 -0.461 weight11 -0.266 weight12
  +0.124 weight13 -0.051 weight14 -0.112 weight15 -0.116 weight16 -0.136 weight17 -0.808 weight18
  +0.447 weight19 +0.136 weight20 = 0.0
 link10: +1.0 weight10 -1.0 held10 <= 0.0
 exposure10: +1.0 factor10 -3.803 weight10 -0.18 weight11 -0.012 weight12 -0.063 weight13
  +0.191 weight14 -0.53 weight15 -0.477 weight16 -0.084 weight17 -0.245 weight18 +0.071 weight19
  -0.103 weight20 = 0.0
 link11: +1.0 weight11 -1.0 held11 <= 0.0
 exposure11: +1.0 factor11 -2.951 weight11 -0.238 weight12 -0.982 weight13 -1.004 weight14
  -0.258 weight15 -0.391 weight16 -0.439 weight17 -0.39 weight18 -0.533 weight19 +0.103 weight20
  = 0.0
 link12: +1.0 weight12 -1.0 held12 <= 0.0
 exposure12: +1.0 factor12 -2.119 weight12 -0.795 weight13 -0.855 weight14 -0.179 weight15
  +0.082 weight16 -0.573 weight17 -0.045 weight18 +0.401 weight19 -0.227 weight20 = 0.0
 link13: +1.0 weight13 -1.0 held13 <= 0.0
 exposure13: +1.0 factor13 -4.194 weight13 +0.072 weight14 +0.012 weight15 -0.021 weight16
  +0.018 weight17 -0.145 weight18 -0.387 weight19 +0.008 weight20 = 0.0
 link14: +1.0 weight14 -1.0 held14 <= 0.0
 exposure14: +1.0 factor14 -4.118 weight14 +0.011 weight15 +0.064 weight16 +0.044 weight17
  -0.132 weight18 +0.201 weight19 -0.287 weight20 = 0.0
 link15: +1.0 weight15 -1.0 held15 <= 0.0
 exposure15: +1.0 factor15 -4.523 weight15 -0.327 weight16 -0.07 weight17 +0.136 weight18
  -0.163 weight19 -0.017 weight20 = 0.0
 link16: +1.0 weight16 -1.0 held16 <= 0.0
 exposure16: +1.0 factor16 -3.083 weight16 -0.232 weight17 -0.347 weight18 -0.031 weight19
  -0.587 weight20 = 0.0
 link17: +1.0 weight17 -1.0 held17 <= 0.0
 exposure17: +1.0 factor17 -2.761 weight17 -0.21 weight18 -0.111 weight19 -0.103 weight20 = 0.0
 link18: +1.0 weight18 -1.0 held18 <= 0.0
 exposure18: +1.0 factor18 -4.024 weight18 -0.369 weight19 +0.094 weight20 = 0.0
 link19: +1.0 weight19 -1.0 held19 <= 0.0
 exposure19: +1.0 factor19 -4.078 weight19 -0.089 weight20 = 0.0
 link20: +1.0 weight20 -1.0 held20 <= 0.0
 exposure20: +1.0 factor20 -4.756 weight20 = 0.0
Bounds
 0.0 <= held1 <= +1.0
 0.0 <= held2 <= +1.0
 0.0 <= held3 <= +1.0
 0.0 <= held4 <= +1.0
 0.0 <= held5 <= +1.0
 0.0 <= held6 <= +1.0
 0.0 <= held7 <= +1.0
 0.0 <= held8 <= +1.0
 0.0 <= held9 <= +1.0
 0.0 <= held10 <= +1.0
 0.0 <= held11 <= +1.0
 0.0 <= held12 <= +1.0
 0.0 <= held13 <= +1.0
 0.0 <= held14 <= +1.0
 0.0 <= held15 <= +1.0
 0.0 <= held16 <= +1.0
 0.0 <= held17 <= +1.0
 0.0 <= held18 <= +1.0
 0.0 <= held19 <= +1.0
 0.0 <= held20 <= +1.0
 0.0 <= weight1 <= +inf
 0.0 <= weight2 <= +inf
 0.0 <= weight3 <= +inf
 0.0 <= weight4 <= +inf
 0.0 <= weight5 <= +inf
 0.0 <= weight6 <= +inf
 0.0 <= weight7 <= +inf
 0.0 <= weight8 <= +inf
 0.0 <= weight9 <= +inf
 0.0 <= weight10 <= +inf
 0.0 <= weight11 <= +inf
 0.0 <= weight12 <= +inf
 0.0 <= weight13 <= +inf
 0.0 <= weight14 <= +inf
 0.0 <= weight15 <= +inf
 0.0 <= weight16 <= +inf
 0.0 <= weight17 <= +inf
 0.0 <= weight18 <= +inf
 0.0 <= weight19 <= +inf
 0.0 <= weight20 <= +inf
 -inf <= factor1 <= +inf
 -inf <= factor2 <= +inf
 -inf <= factor3 <= +inf
 -inf <= factor4 <= +inf
 -inf <= factor5 <= +inf
 -inf <= factor6 <= +inf
 -inf <= factor7 <= +inf
 -inf <= factor8 <= +inf
 -inf <= factor9 <= +inf
 -inf <= factor10 <= +inf
 -inf <= factor11 <= +inf
 -inf <= factor12 <= +inf
 -inf <= factor13 <= +inf
 -inf <= factor14 <= +inf
 -inf <= factor15 <= +inf
 -inf <= factor16 <= +inf
 -inf <= factor17 <= +inf
 -inf <= factor18 <= +inf
 -inf <= factor19 <= +inf
 -inf <= factor20 <= +inf
Binaries
 held1 held2 held3 held4 held5 held6 held7 held8 held9 held10 held11 held12 held13 held14 held15
  held16 held17 held18 held19 held20
End
