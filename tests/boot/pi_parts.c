// SPDX-License-Identifier: MIT
// Gives a virtual machine's kernel what a Pi 5's has: the header as gpiochip15, the undervoltage flag, and a
// battery. The checks work them through /sys/module/pi_parts/parameters.
#include <linux/gpio/driver.h>
#include <linux/hwmon.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/power_supply.h>

#define HEADER 15
#define LINES 54
#define BUZZER 17
#define BUTTON 22

static int levels[LINES] = { [BUTTON] = 1 };
static int beeps, undervoltage, capacity = 100, button_irq;
module_param(beeps, int, 0644);
module_param(undervoltage, int, 0644);
module_param(capacity, int, 0644);
module_param_named(buzzer, levels[BUZZER], int, 0444);

static int set_button(const char *text, const struct kernel_param *parameter)
{
	return param_set_int(text, parameter) ?: generic_handle_irq_safe(button_irq);
}
module_param_call(button, set_button, param_get_int, &levels[BUTTON], 0644);

static int get(struct gpio_chip *chip, unsigned int line) { return levels[line]; }
static int input(struct gpio_chip *chip, unsigned int line) { return 0; }
static int to_irq(struct gpio_chip *chip, unsigned int line) { return line == BUTTON ? button_irq : -ENXIO; }

static void set(struct gpio_chip *chip, unsigned int line, int level)
{
	beeps += line == BUZZER && level && !levels[line];
	levels[line] = level;
}

static int output(struct gpio_chip *chip, unsigned int line, int level)
{
	set(chip, line, level);
	return 0;
}

static ssize_t in0_lcrit_alarm_show(struct device *device, struct device_attribute *attribute, char *text)
{
	return sysfs_emit(text, "%d\n", undervoltage);
}
static DEVICE_ATTR_RO(in0_lcrit_alarm);
static struct attribute *volt_attrs[] = { &dev_attr_in0_lcrit_alarm.attr, NULL };
ATTRIBUTE_GROUPS(volt);

static int get_capacity(struct power_supply *supply, enum power_supply_property property,
			union power_supply_propval *value)
{
	value->intval = capacity;
	return 0;
}
static const enum power_supply_property properties[] = { POWER_SUPPLY_PROP_CAPACITY };
static const struct power_supply_desc battery = {
	.name = "battery", .type = POWER_SUPPLY_TYPE_BATTERY,
	.properties = properties, .num_properties = 1, .get_property = get_capacity,
};

static int __init start(void)
{
	static struct gpio_chip chips[HEADER + 1];
	struct device *parent = &platform_device_register_simple("pi_parts", -1, NULL, 0)->dev;
	int number, error = 0;

	button_irq = irq_alloc_desc(NUMA_NO_NODE);
	irq_set_chip_and_handler(button_irq, &dummy_irq_chip, handle_simple_irq);
	irq_clear_status_flags(button_irq, IRQ_NOREQUEST);
	for (number = 0; number <= HEADER && !error; number++) {
		chips[number] = (struct gpio_chip){
			.label = number == HEADER ? "pinctrl-rp1" : "other", .base = -1,
			.ngpio = number == HEADER ? LINES : 1, .get = get, .set = set,
			.direction_input = input, .direction_output = output, .to_irq = to_irq,
		};
		error = gpiochip_add_data(&chips[number], NULL);
	}
	return error ?: PTR_ERR_OR_ZERO(hwmon_device_register_with_groups(parent, "rpi_volt", NULL, volt_groups))
		     ?: PTR_ERR_OR_ZERO(power_supply_register(parent, &battery, NULL));
}
module_init(start);
MODULE_LICENSE("Dual MIT/GPL");
