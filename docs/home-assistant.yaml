# A Home Assistant automation that sends a critical notification when an alarm sounds at the bed, and when the
# monitor falls silent. Replace "attic" with your mqtt.bed, and "your_phone" with the phone's name.
alias: Bedside alarm
mode: restart
triggers:
  - trigger: state
    entity_id: sensor.attic_sounding
    to: [high, medium, technical]
  # A dead monitor is not in alarm, but unavailable. The delay outlasts a restart of the broker.
  - trigger: state
    entity_id: sensor.attic_sounding
    to: unavailable
    for: { seconds: 10 }
  # The monitor may have died while Home Assistant was down.
  - trigger: homeassistant
    event: start
    id: start
actions:
  - delay: { seconds: "{{ 30 if trigger.id == 'start' else 0 }}" }
  - repeat:
      # A red or yellow alarm is repeated for as long as it sounds, and anything else 5 times.
      while: >-
        {% set sounding = states('sensor.attic_sounding') %}
        {{ sounding in ['high', 'medium'] or (sounding != 'quiet' and repeat.index <= 5) }}
      sequence:
        - action: notify.mobile_app_your_phone
          continue_on_error: true
          data:
            title: "{{ states('sensor.attic_state') if has_value('sensor.attic_state') else 'NOT RUNNING' }}"
            message: >-
              {% if has_value('sensor.attic_state') -%}
              {{ state_attr('sensor.attic_state', 'headline') }}. {{ state_attr('sensor.attic_state', 'advice') }}.
              {%- else -%}
              Nobody is being watched. Check on the sleeper.
              {%- endif %}
            data:
              push: # iPhone
                interruption-level: critical
                sound: { name: default, critical: 1, volume: 1.0 }
              ttl: 0 # Android
              priority: high
              channel: alarm_stream
        - delay: { minutes: 2 }
